import functools

import numpy as np
import pyopencl as cl
import pyopencl.array
import pyopencl.tools
from pyopencl.algorithm import copy_if
from pyopencl.reduction import ReductionKernel

from common import context, queue, timed

pool = cl.tools.MemoryPool(cl.tools.ImmediateAllocator(queue))

# PyOpenCL has no histogram. This is the kernel that its users write.
HISTOGRAM = """kernel void count(global const float *x, int each, global uint *counts) {
  uint own[256] = {0};
  x += get_global_id(0) * each;
  for (int k = 0; k < each; k++) if (x[k] >= 0 && x[k] <= 1) own[min((int)(x[k] * 256), 255)]++;
  for (int k = 0; k < 256; k++) atomic_add(counts + k, own[k]);
}"""


@functools.cache
def resident(n):
    x = np.random.default_rng(1).random(n, np.float32)
    return x, cl.array.to_device(queue, x, allocator=pool)


@functools.cache
def expected(n):
    x = resident(n)[0]
    return {"argmin": x.argmin(), "filter": x[x > 0.5], "histogram": np.bincount((x * 256).astype(np.uint8))}


@functools.cache
def kernels():
    # The bits of floats that are not negative order as they do, so a value and its index fit one ulong.
    least = ReductionKernel(context, np.uint64, "ULONG_MAX", "min(a, b)", "upsample(as_uint(x[i]), (uint)i)", "const float *x")
    return least, cl.Kernel(cl.Program(context, HISTOGRAM).build(), "count")


def checked(task, n, count, action, read=lambda result: result):
    results = []
    elapsed = timed(count, lambda _: results.append(action(*resident(n))))
    assert np.array_equal(read(results[-1]), expected(n)[task])
    return elapsed


def argmin(n, count):
    return checked("argmin", n, count, lambda _, dx: int(kernels()[0](dx, allocator=pool).get()) & 0xFFFFFFFF)


def argmin_numpy(n, count):
    return checked("argmin", n, count, lambda x, _: x.argmin())


def filter(n, count):
    return checked("filter", n, count, lambda _, dx: copy_if(dx, "ary[i] > 0.5f"), lambda r: r[0].get()[: int(r[1].get())])


def filter_numpy(n, count):
    return checked("filter", n, count, lambda x, _: np.compress(x > 0.5, x))


def histogram(n, count):
    def action(_, dx):
        counts = cl.array.zeros(queue, 256, np.uint32, allocator=pool)
        kernels()[1](queue, (64,), (1,), dx.data, np.int32(n // 64), counts.data)
        return counts.get()

    return checked("histogram", n, count, action)


def histogram_numpy(n, count):
    return checked("histogram", n, count, lambda x, _: np.histogram(x, 256, (0, 1))[0])
