"""PyOpenCL's side. Reads "TASK N COUNT", checks the result, and prints milliseconds a call."""
import functools
import sys
import time

import numpy as np
import pyopencl as cl
import pyopencl.array
import pyopencl.tools
from pyopencl.elementwise import ElementwiseKernel
from pyopencl.reduction import ReductionKernel
from pyopencl.scan import InclusiveScanKernel

device = cl.get_platforms()[int(sys.argv[1])].get_devices()[int(sys.argv[2])]
context = cl.Context([device])
queue = cl.CommandQueue(context)
flags = cl.mem_flags


@functools.cache
def kernel(path, name, scalar_types=None):
    with open(path) as file:
        built = cl.Kernel(cl.Program(context, file.read()).build(), name)
    if scalar_types:
        built.set_scalar_arg_dtypes(scalar_types)
    return built


@functools.cache
def arrays(n):
    return (np.arange(n) % 7).astype(np.float32), np.zeros(n, np.float32)


def timed(count, action):
    queue.finish()
    start = time.perf_counter()
    for call in range(count):
        action(call)
    queue.finish()
    return (time.perf_counter() - start) * 1e3 / count


def saxpy(n, count, placement, built, a):
    x, y = arrays(n)
    y.fill(0)

    def call(_):
        dx = cl.Buffer(context, flags.READ_ONLY | placement, hostbuf=x)
        dy = cl.Buffer(context, flags.READ_WRITE | placement, hostbuf=y)
        built(queue, (n,), (64,), a, dx, dy)
        cl.enqueue_copy(queue, y, dy)

    elapsed = timed(count, call)
    assert np.array_equal(y, 2 * count * x)
    return elapsed


def saxpy_usual(n, count):
    return saxpy(n, count, flags.COPY_HOST_PTR, kernel("kernels/saxpy.cl", "saxpy"), np.float32(2))


def saxpy_best(n, count):
    return saxpy(n, count, flags.USE_HOST_PTR, kernel("kernels/saxpy.cl", "saxpy", (np.float32, None, None)), 2.0)


def launch(n, count, built, length, a):
    y = np.zeros(n, np.float32)
    buffers = [cl.Buffer(context, flags.COPY_HOST_PTR, hostbuf=y) for _ in range(2)]
    sizes = (n,), (64,)
    elapsed = timed(count, lambda call: built(queue, *sizes, length, a, buffers[call & 1], buffers[~call & 1]))
    cl.enqueue_copy(queue, y, buffers[count % 2])
    assert (y == count).all()
    return elapsed


def launch_usual(n, count):
    return launch(n, count, kernel("bench/step.cl", "step4"), np.int32(n), np.float32(1))


def launch_best(n, count):
    return launch(n, count, kernel("bench/step.cl", "step4", (np.int32, np.float32, None, None)), n, 1.0)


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


for line in sys.stdin:
    task, size, calls = line.split()
    print(globals()[task](int(size), int(calls)), flush=True)
