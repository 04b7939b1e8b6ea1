import { expect, test } from 'vitest';
import { random } from '../../src/index';
import { sharedCL, spy } from '../support/helpers.js';

/** The smallest size that is reused, in the widest elements, so that Oclgrind has few work-items to run. */
const [N, ITEMS] = [2 ** 16, 2 ** 12];
const SOURCE = `
  kernel void all(global int16 *y, int value) { y[get_global_id(0)] = value; }
  kernel void next(global int16 *y, global const int16 *x) { y[get_global_id(0)] = x[get_global_id(0)] + 1; }
  kernel void increment(global int16 *y) { y[get_global_id(0)] += 1; }`;
const distinct = (buffer) => [...new Set(buffer.read())];
const memoryOf = (buffer) => buffer.region.storage.contents.memory;

// A checked run has a buffer of its own, and trusts no proof that an output is filled.
const cl = sharedCL({ checked: false });
const program = cl.buildProgramFromString(SOURCE);
const [all, next, increment] = ['all', 'next', 'increment'].map((name) => program.kernel(name));

function setUp(kind = 'array') {
  cl.pool.empty();
  const make = () => cl[kind](Int32Array, N);
  const filled = (value, items = ITEMS) => {
    const y = make();
    all.out(y).in(value).run1d(items, 16);
    return y;
  };
  return { make, filled };
}

test.each(['array', 'buffer'])('a chain of steps, each into a new %s, takes two allocations and no zeros', (kind) => {
  const { make, filled } = setUp(kind);
  const [made, zeroed] = [spy('clCreateBuffer'), spy('clEnqueueFillBuffer')];
  let x = filled(0);
  for (let step = 0; step < 4; step++) {
    if (step === 1) zeroed.mockClear();
    const y = make();
    next.out(y).in(x).run1d(ITEMS, 16);
    x.dispose();
    x = y;
  }
  expect([distinct(x), made.mock.calls.length, zeroed.mock.calls.length]).toEqual([[4], 2, 0]);
});

test.each(['array', 'buffer'])('a new %s never shows the data of a disposed one', (kind) => {
  const { make } = setUp(kind);
  const uses = [
    [() => {}, [0]],
    [(y) => y.write([1]), [1, 0]],
    [(y) => all.out(y).in(1).run1d(16, 16), [1, 0]],
    [(y) => increment.out(y).run1d(ITEMS, 16), [1]],
    [(y) => next.out(y).in(y).run1d(ITEMS, 16), [1]],
    [(y) => all.out(y.subBuffer(0, 256)).in(1).run1d(16, 16), [1, 0]],
    [
      (y) => {
        spy('clEnqueueNDRangeKernel').mockReturnValueOnce(-30);
        expect(() => all.out(y).in(1).run1d(ITEMS, 16)).toThrow('CL_INVALID_VALUE');
      },
      [0],
    ],
  ];
  for (const [use, expected] of uses) {
    make().fill(9).dispose();
    const y = make();
    use(y);
    expect(distinct(y)).toEqual(expected);
  }
});

test('memory that the user can still reach is not used again', () => {
  const { make, filled } = setUp();
  const holds = [(x) => x.edit((view) => view), (x) => x.getBuffer(), (x) => x.subBuffer(0, 16)];
  const isReused = [...holds, () => {}].map((hold) => {
    const x = make().fill(9);
    const memory = memoryOf(x);
    hold(x);
    x.dispose();
    return memoryOf(filled(1, 16)) === memory;
  });
  expect(isReused).toEqual([false, false, false, true]);
});

test('a read that was started before a dispose gets the old values', async () => {
  const { make, filled } = setUp();
  for (const queue of [cl.queue, cl.newQueue()]) {
    const x = make().fill(9);
    const reading = x.readAsync(0, N, { queue });
    x.dispose();
    const y = filled(1, 16);
    expect([[...new Set(await reading)], distinct(y)]).toEqual([[9], [1, 0]]);
  }
});

test('disposed memory is given back when an allocation fails', () => {
  const { make } = setUp();
  const x = make().fill(9);
  const memory = memoryOf(x);
  x.dispose();
  expect(memory.released).toBe(false);
  spy('clCreateBuffer').mockImplementationOnce((...args) => ((args.at(-1)[0] = -4), 0));
  cl.buffer(Int32Array, 4).fill(1);
  expect(memory.released).toBe(true);
});

test('an operation that fills a new array needs no zeros, and one with a range gets them', () => {
  setUp();
  const results = [{}, { range: [0, 8] }].map((options) => {
    cl.array(Float32Array, N).fill(9).dispose();
    const y = cl.array(Float32Array, N);
    const zeroed = spy('clEnqueueFillBuffer').mockClear();
    random(cl, y, { seed: 1, ...options });
    return [zeroed.mock.calls.length, y.read().includes(9)];
  });
  expect(results).toEqual([[0, false], [1, false]]); // prettier-ignore
});
