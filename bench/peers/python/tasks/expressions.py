"""The expressions of suites/evaluate.js, on PyOpenCL's arrays and in numexpr. Each gives its time and one element of its result."""
import functools

import numexpr
import numpy as np
import pyopencl.array as arrays
from pyopencl.elementwise import ElementwiseKernel

from common import context, queue, timed

# numexpr would read the literal 1 as an integer and 1.0 as a double, so `one` is a float32.
FORMULAS = ["a * x + y", "one / (one + exp(-x))", "tanh(x)"]


@functools.cache
def data(n):
    x = (np.arange(n) % 1000 / 250 - 2).astype(np.float32)
    return {"x": x, "y": x[::-1].copy(), "z": np.zeros_like(x), "a": np.float32(2), "one": np.float32(1)}


@functools.cache
def resident(n, which):
    fused = ElementwiseKernel(context, "float a, float one, float *xs, float *ys, float *z",
                              f"const float x = xs[i], y = ys[i]; z[i] = {FORMULAS[which]}")
    return fused, [arrays.to_device(queue, data(n)[name]) for name in "xyz"]


def in_pyopencl(n, which):
    fused, (x, y, z) = resident(n, which)
    return timed(1, lambda _: fused(2, 1, x, y, z)), float(z[7].get())


def in_numexpr(n, which):
    values = data(n)
    return timed(1, lambda _: numexpr.evaluate(FORMULAS[which], values, out=values["z"])), float(values["z"][7])
