import { expect, test } from 'vitest';
import { tune } from '../../src/index';
import { EVENT } from '../../src/opencl/constants';
import { freshCL, spy } from '../support/helpers.js';

test.each([
  { times: [1, 10, 200, 2, 9, 30], median: 10 },
  { times: [1, 30, 2, 200, 10], median: 20 },
])("a variant's time is the median of its runs after the first: $times", ({ times, median }) => {
  const y = [0];
  let run = -1;
  // No real clock gives chosen times. Each command starts at 0, and ends after the milliseconds of its run.
  spy('clGetEventProfilingInfo').mockImplementation((event, moment, size, value) => {
    const nanoseconds = moment === EVENT.PROFILING_END ? times[run] * 1e6 : 0;
    new DataView(value.buffer, value.byteOffset).setBigUint64(0, BigInt(nanoseconds), true);
    return 0;
  });
  const { table } = tune(freshCL({ cache: false }), {
    source: 'kernel void k(global int *y) { *y = 1; }',
    kernel: 'k',
    launch(kernel) {
      run++;
      kernel.out(y).run1d(1);
    },
    outputs: [y],
    reference: [[1]],
    repeats: times.length - 1,
  });
  expect(table.map(({ time }) => time)).toEqual([median]);
});
