"""The twins of examples/solver.js and examples/network.js. Arrays stay on the device, and products are kernels of their own."""
import functools

import numpy as np
import pyopencl.array as arrays
from pyopencl.elementwise import ElementwiseKernel

from common import context, kernel, queue, timed

F, I = np.float32, np.int32


def built(name, *scalars, pointers):
    return kernel("bench/peers/python/solvers.cl", name, scalars + (None,) * pointers)


@functools.cache
def each(parameters, body):
    return ElementwiseKernel(context, parameters, body)


@functools.cache
def system(n):
    at = np.arange(n, dtype=np.float64)
    return arrays.to_device(queue, (1 / (1 + abs(at[:, None] - at))).astype(F)), np.sin(at * at).astype(F)


def solver(n):
    a, b = system(n)
    times_vector = built("times_vector", I, pointers=3)
    advance = each("float *x, float *r, float *p, float *q, float *rr, float *pq",
                   "x[i] += *rr / *pq * p[i]; r[i] -= *rr / *pq * q[i]")
    turn = each("float *p, float *r, float *next, float *rr", "p[i] = r[i] + *next / *rr * p[i]")
    result = []

    def run(_):
        x, q = arrays.zeros(queue, n, F), arrays.empty(queue, n, F)
        r, p = arrays.to_device(queue, b), arrays.to_device(queue, b)
        rr, step = arrays.dot(r, r), 0
        while step % 5 or rr.get() > 1e-8:
            times_vector(queue, (n,), (16,), n, a.data, p.data, q.data)
            advance(x, r, p, q, rr, arrays.dot(p, q))
            following = arrays.dot(r, r)
            turn(p, r, following, rr)
            rr, step = following, step + 1
        result.append(x.get())

    return timed(1, run), float(abs(result[0]).sum())


def network(n, inputs, hidden, classes, steps):
    def noise(length, scale):
        return (scale * np.sin(np.arange(length, dtype=np.float64) ** 2 + length)).astype(F)

    def zeros(length):
        return arrays.zeros(queue, length, F)

    def multiply(a, b, c, m, n, k, transposed=False, alpha=1, beta=0):
        strides = (1, m) if transposed else (k, 1)
        product(queue, (n // 16, m // 4), (1, 1), n, k, *strides, alpha, beta, a.data, b.data, c.data)

    def descend(w, b, source, d, m, columns):
        multiply(source, d, w, m, columns, n, True, -0.5, 1)
        move_biases(queue, (columns // 16,), (1,), n, columns, 0.5, d.data, b.data)

    product, softmax = built("product", I, I, I, I, F, F, pointers=3), built("softmax", I, pointers=4)
    move_biases = built("move_biases", I, I, F, pointers=2)
    relu = each("float *h, float *b, int columns", "h[i] = fmax(h[i] + b[i % columns], 0)")
    transpose = each("float *t, float *w, int rows, int columns", "t[i] = w[i % rows * columns + i / rows]")
    mask = each("float *dh, float *h", "dh[i] = h[i] > 0 ? dh[i] : 0")
    answers = (np.arange(n) % classes).astype(I)
    samples = noise(n * inputs, 1).reshape(n, inputs)
    samples[np.arange(n), answers] += 2
    x, labels = arrays.to_device(queue, samples), arrays.to_device(queue, answers)
    w1, w2 = (arrays.to_device(queue, noise(length, 0.1)) for length in (inputs * hidden, hidden * classes))
    loss = []

    def run(_):
        b1, b2, turned = zeros(hidden), zeros(classes), zeros(hidden * classes)
        h, dh, p, dp = (zeros(n * columns) for columns in (hidden, hidden, classes, classes))
        for _ in range(steps):
            multiply(x, w1, h, n, hidden, inputs)
            relu(h, b1, hidden)
            multiply(h, w2, p, n, classes, hidden)
            softmax(queue, (n,), (64,), classes, b2.data, labels.data, p.data, dp.data)
            transpose(turned, w2, hidden, classes)
            multiply(dp, turned, dh, n, hidden, classes)
            mask(dh, h)
            descend(w2, b2, h, dp, hidden, classes)
            descend(w1, b1, x, dh, inputs, hidden)
        loss.append(-np.log(p.get().reshape(n, classes)[np.arange(n), answers]).mean())

    return timed(1, run), float(loss[0])
