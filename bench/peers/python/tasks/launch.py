import numpy as np
import pyopencl as cl

from common import context, flags, kernel, queue, timed


def launch(n, count, built, length, a):
    y = np.zeros(n, np.float32)
    buffers = [cl.Buffer(context, flags.COPY_HOST_PTR, hostbuf=y) for _ in range(2)]
    sizes = (n,), (64,)
    elapsed = timed(count, lambda call: built(queue, *sizes, length, a, buffers[call & 1], buffers[~call & 1]))
    cl.enqueue_copy(queue, y, buffers[count % 2])
    assert (y == count).all()
    return elapsed


def usual(n, count):
    return launch(n, count, kernel("bench/step.cl", "step4"), np.int32(n), np.float32(1))


def best(n, count):
    return launch(n, count, kernel("bench/step.cl", "step4", (np.int32, np.float32, None, None)), n, 1.0)
