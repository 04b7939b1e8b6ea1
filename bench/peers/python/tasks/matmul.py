"""PyOpenCL has no matrix product, so this is the kernel that its user would write: 8 x 16 sums in registers."""
import functools

import numpy as np
import pyopencl as cl
import pyopencl.array

from common import context, queue, timed

ROWS, WIDTH = 8, 16
SOURCE = f"""
kernel void product(int n, global const float *a, global const float *b, global float *c) {{
  const size_t column = get_global_id(0) * {WIDTH}, top = get_global_id(1) * {ROWS};
  float{WIDTH} {", ".join(f"sum{r} = 0" for r in range(ROWS))};
  for (size_t d = 0; d < n; d++) {{
    const float{WIDTH} strip = vload{WIDTH}(0, b + d * n + column);
    {" ".join(f"sum{r} += a[(top + {r}) * n + d] * strip;" for r in range(ROWS))}
  }}
  {" ".join(f"vstore{WIDTH}(sum{r}, 0, c + (top + {r}) * n + column);" for r in range(ROWS))}
}}
"""


@functools.cache
def resident(n):
    a, b = np.random.default_rng(1).integers(-3, 4, (2, n, n))
    matrices = [cl.array.to_device(queue, each.astype(np.float32)) for each in (a, b, np.zeros((n, n)))]
    return cl.Kernel(cl.Program(context, SOURCE).build(), "product"), matrices, a @ b.sum(axis=1)


def blocked(n, count):
    product, (a, b, c), row_sums = resident(n)
    c.fill(0)
    elapsed = timed(count, lambda _: product(queue, (n // WIDTH, n // ROWS), (2, 16), np.int32(n), a.data, b.data, c.data))
    assert np.array_equal(c.get().sum(axis=1), row_sums)
    return elapsed
