import numpy as np
import pyopencl as cl
import pyopencl.array
import pyopencl.tools
from pyopencl.algorithm import RadixSort

from common import context, queue, timed


def in_pyopencl(n):
    """It sorts unsigned keys only."""
    pool = cl.tools.MemoryPool(cl.tools.ImmediateAllocator(queue))
    sorter = RadixSort(context, "uint *x", key_expr="x[i]", sort_arg_names=["x"])
    x, results = np.random.default_rng(1).integers(0, 2**32, n, np.uint32), []
    sorter(cl.array.to_device(queue, x[: 2**16]), allocator=pool)
    resident = cl.array.to_device(queue, x)
    elapsed = timed(1, lambda _: results.extend(sorter(resident, allocator=pool)[0]))
    assert np.array_equal(results[0].get(), np.sort(x))
    return elapsed
