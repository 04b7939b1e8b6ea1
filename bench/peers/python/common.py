"""What the tasks share: the device, built kernels, and the clock."""
import functools
import sys
import time

import numpy as np
import pyopencl as cl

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
