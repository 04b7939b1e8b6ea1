"""NumPy alone, so that it can be a newer one than PyOpenCL was installed with. Answers each request with milliseconds."""
import sys
import time

import numpy as np

generator = np.random.default_rng(1)


def timed(action):
    start = time.perf_counter()
    action()
    return (time.perf_counter() - start) * 1e3


def sort(n, is_float):
    x = generator.random(n, np.float32) if is_float else generator.integers(0, 2**32, n, np.uint32)
    elapsed = timed(x.sort)
    assert np.all(x[:-1] <= x[1:])
    return elapsed


def matmul(n, count):
    with open("/proc/self/maps") as maps:
        assert "openblas" in maps.read(), "This NumPy does not use OpenBLAS."
    a, b = generator.integers(-3, 4, (2, n, n)).astype(np.float32)
    c = a @ b
    elapsed = timed(lambda: [np.matmul(a, b, out=c) for _ in range(count)]) / count
    assert np.array_equal(c.sum(axis=1), a.astype(np.int64) @ b.astype(np.int64).sum(axis=1))
    # OpenBLAS's threads spin for a while, which would slow the next contender.
    time.sleep(0.2)
    return elapsed


def expression(n, which):
    """The formulas of suites/evaluate.js, with no temporary array. Also gives one element of the result."""
    x = (np.arange(n) % 1000 / 250 - 2).astype(np.float32)
    y, z = x[::-1].copy(), x.copy()
    steps = [
        [(np.multiply, x, 2), (np.add, z, y)],
        [(np.negative, x), (np.exp, z), (np.add, z, 1), (np.reciprocal, z)],
        [(np.tanh, x)],
    ][which]
    return f"{timed(lambda: [function(*operands, out=z) for function, *operands in steps])} {z[7]}"


for line in sys.stdin:
    task, *numbers = line.split()
    print({"expression": expression, "sort": sort, "matmul": matmul}[task](*map(int, numbers)), flush=True)
