import functools

import numpy as np
import pyopencl.array
from pyopencl.clrandom import PhiloxGenerator

from common import context, queue, timed


@functools.cache
def resident(n):
    return PhiloxGenerator(context, seed=1), pyopencl.array.zeros(queue, n, np.float32), np.zeros(n, np.float32)


def check_uniform(x):
    assert abs(x.mean() - 1 / 2) < 1e-3 and abs(x.var() - 1 / 12) < 1e-3


def pyopencl_uniform(n, count):
    generator, x, _ = resident(n)
    x.fill(0)
    queue.finish()
    elapsed = timed(count, lambda _: (generator.fill_uniform(x), queue.finish()))
    check_uniform(x.get())
    return elapsed


def numpy_uniform(n, count):
    """NumPy's default generator, which is faster than its Philox."""
    generator, x = np.random.default_rng(1), resident(n)[2]
    x.fill(0)
    elapsed = timed(count, lambda _: generator.random(dtype=np.float32, out=x))
    check_uniform(x)
    return elapsed
