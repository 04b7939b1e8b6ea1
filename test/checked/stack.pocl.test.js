import { expect, test } from 'vitest';
import { runScript } from '../support/helpers.js';

test("private arrays that only just fit on PoCL's stack run as they do unchecked", async () => {
  const { stdout, status } = await runScript(`
    const cl = EasyCL.create({ checked: true, cache: false });
    const source = \`kernel void deep(global const int *at, global int *y) {
      int t[508], i = get_global_id(0);
      for (int j = 0; j < 508; j++) t[j] = i + j;
      barrier(CLK_LOCAL_MEM_FENCE);
      y[i] = t[at[0]];
    }\`;
    const deep = cl.buildKernelFromString(source, 'deep');
    const y = new Int32Array(4096);
    const outcome = (at, local) => {
      try { deep.in([at]).out(y).run1d(4096, local); } catch (error) { return error.code; }
      return y.every((value, i) => value === i + at);
    };
    print([outcome(507, 4096), outcome(3), outcome(508)]);`);
  expect([status, stdout]).toEqual([0, '[true,true,"OUT_OF_RANGE"]\n']);
});
