import { expect, test } from 'vitest';
import { errorOf, expectError, range, sharedCL, spy, SQUARE } from '../../support/helpers.js';

const cl = sharedCL();
const square = cl.buildKernel(SQUARE, 'square');
const program = cl.buildProgramFromString(`
  #define I get_global_id(0)
  kernel void count(global int *y) { y[I] = I; }
  kernel void brighten(global uchar3 *pixels) { pixels[I] += (uchar3)10; }
  kernel void scatter(global const int *index, global int *y, global int *marks) { y[index[I]] += 7; marks[index[I] & 1] = 1; }`);

test('an output that is too short is refused before anything is queued, and its neighbour is unchanged', () => {
  const memory = Float32Array.from(range(12, (i) => i + 1));
  const launches = spy('clEnqueueNDRangeKernel');
  const { code, message } = errorOf(() => square.in(memory.subarray(4)).out(memory.subarray(0, 4)).run1d(8));
  expect([code, message]).toEqual([
    'OUT_OF_RANGE',
    'square, argument 1 (global float *y): has 4 elements, but square.cl:3 writes y[i] up to y[7]. Pass at least 8, or run fewer work-items.',
  ]);
  expect([launches.mock.calls, [...memory]]).toEqual([[], range(12, (i) => i + 1)]);
});

test.each([8, 1000])('every kind of short output is refused for %i work-items', (n) => {
  const whole = cl.arrayFloat(2000);
  for (const y of [new Float32Array(4), [], cl.arrayFloat(4), cl.wrap(new Float32Array(4)), whole.subBuffer(0, 4)])
    expectError(() => square.in(new Float32Array(n)).out(y).run1d(n), 'OUT_OF_RANGE', `Pass at least ${n},`);
});

test('raw bytes are counted in the elements of the parameter', () => {
  expectError(
    () => program.kernel('count').out(new ArrayBuffer(68)).run1d(34),
    'OUT_OF_RANGE',
    /has 17 elements.*at least 34/,
  );
});

test('packed triples are told about the padding', () => {
  expectError(
    () => program.kernel('brighten').inout(new Uint8Array(12)).run1d(4),
    'OUT_OF_RANGE',
    'has 3 elements (12 values), but <string>:4 writes pixels[get_global_id(0)] up to pixels[3]. Pass at least 4 (16 values: a uchar3 is padded to the size of 4)',
  );
});

test('an asynchronous run is rejected', async () => {
  await expect(square.in([1, 2]).out([0]).run1dAsync(2)).rejects.toMatchObject({ code: 'OUT_OF_RANGE' });
});

test('checkLengths must be a boolean', () => {
  expectError(() => square.in([1]).out([0]).run1d(1, { checkLengths: 'no' }), 'INVALID_VALUE', 'true or false');
});

test('an array that is written at unknown indexes gets the results, also when it overlaps an input', () => {
  const [data, marks] = [Int32Array.of(2, 0, 1), [0, 0]];
  for (let run = 0; run < 2; run++)
    program
      .kernel('scatter')
      .in(data)
      .inout(Object.assign(data, [2, 0, 1]))
      .out(marks)
      .run1d(3, 1);
  expect([...data, ...marks]).toEqual([9, 7, 8, 1, 1]);
});
