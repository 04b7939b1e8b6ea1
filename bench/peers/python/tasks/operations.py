import functools

import numpy as np
import pyopencl as cl
import pyopencl.array
import pyopencl.tools
from pyopencl.elementwise import ElementwiseKernel
from pyopencl.reduction import ReductionKernel
from pyopencl.scan import InclusiveScanKernel

from common import arrays, context, queue, timed


@functools.cache
def resident(n, dtype):
    x = arrays(n)[0].astype(dtype)
    return x, cl.array.to_device(queue, x), cl.array.zeros(queue, n, dtype)


@functools.cache
def operations():
    return (
        ElementwiseKernel(context, "float a, const float *x, float *y", "y[i] = a * x[i] + y[i]"),
        ReductionKernel(context, np.float32, "0", "a + b", "x[i]", "const float *x"),
        InclusiveScanKernel(context, np.int32, "a + b", "0"),
    )


# A memory pool spares the temporary buffers an allocation each.
pool = cl.tools.MemoryPool(cl.tools.ImmediateAllocator(queue))


def elementwise(n, count):
    x, dx, dy = resident(n, np.float32)
    dy.fill(0)
    elapsed = timed(count, lambda _: (operations()[0](2, dx, dy), queue.finish()))
    assert np.array_equal(dy.get(), 2 * count * x)
    return elapsed


def total(n, count):
    x, dx, _ = resident(n, np.float32)
    results = []
    elapsed = timed(count, lambda _: results.append(operations()[1](dx, allocator=pool).get()))
    assert np.allclose(results, x.sum(dtype=np.float64), rtol=1e-3)
    return elapsed


def scan(n, count):
    x, dx, dy = resident(n, np.int32)
    dy.fill(0)
    elapsed = timed(count, lambda _: (operations()[2](dx, dy, allocator=pool), queue.finish()))
    assert np.array_equal(dy.get(), np.cumsum(x))
    return elapsed
