import numpy as np
import pyopencl as cl
import pyopencl.array
import pyopencl.tools
from pyopencl.algorithm import RadixSort

from common import context, queue, timed


def keys(n, is_float):
    generator = np.random.default_rng(1)
    return generator.random(n, np.float32) if is_float else generator.integers(0, 2**32, n, np.uint32)


def in_numpy(n, is_float):
    x = keys(n, is_float)
    elapsed = timed(1, lambda _: x.sort())
    assert np.all(x[:-1] <= x[1:])
    return elapsed


def in_pyopencl(n):
    """It sorts unsigned keys only."""
    pool = cl.tools.MemoryPool(cl.tools.ImmediateAllocator(queue))
    sorter = RadixSort(context, "uint *x", key_expr="x[i]", sort_arg_names=["x"])
    x, results = keys(n, False), []
    sorter(cl.array.to_device(queue, x[: 2**16]), allocator=pool)
    resident = cl.array.to_device(queue, x)
    elapsed = timed(1, lambda _: results.extend(sorter(resident, allocator=pool)[0]))
    assert np.array_equal(results[0].get(), np.sort(x))
    return elapsed
