import numpy as np
import pyopencl as cl

from common import arrays, context, flags, kernel, queue, timed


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


def usual(n, count):
    return saxpy(n, count, flags.COPY_HOST_PTR, kernel("kernels/saxpy.cl", "saxpy"), np.float32(2))


def best(n, count):
    return saxpy(n, count, flags.USE_HOST_PTR, kernel("kernels/saxpy.cl", "saxpy", (np.float32, None, None)), 2.0)
