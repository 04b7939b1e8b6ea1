import { expect, test } from 'vitest';
import { api } from '../../src/opencl/api';
import { expectError, freshCL, range, sharedCL, spy, watchTransfers } from '../support/helpers.js';
import { SLOW, SPIN, spun } from '../support/spin.js';

const cl = sharedCL();
const spin = cl.buildKernel(SPIN, 'spin');
const program = cl.buildProgramFromString(`
  #define I get_global_id(0)
  kernel void next(global const int *x, global int *y) { y[I] = x[I] + 1; }
  kernel void move(global float2 *p) { p[I] += (float2)(I + 1, 10); }`);
const [next, move] = ['next', 'move'].map((name) => program.kernel(name));
const [side, busy] = [cl.newQueue(), cl.array(Uint32Array, 1)];
const keepBusy = () => spin.in(SLOW).inout(busy).run1d(1);

const KINDS = { plain: (values) => [...values], typed: (values) => Int32Array.from(values) };

test.each(Object.keys(KINDS))('a run reads what earlier runs write to a %s array, on any queue', async (kind) => {
  for (const optionsAfter of [(after) => ({ after }), () => ({ queue: side })]) {
    const [y, z, last] = range(3, () => KINDS[kind]([0, 0]));
    keepBusy();
    const first = next.in([10, 20]).out(y).run1dAsync(2);
    next.in(y).out(z).run1dAsync(2, optionsAfter(first));
    next.in(z).out(last).run1d(2, { queue: side });
    expect([...y, ...z, ...last]).toEqual([11, 21, 12, 22, 13, 23]);
  }
});

test('a run that writes an array waits for one that reads it', async () => {
  const [x, y] = [Int32Array.of(1), [0]];
  keepBusy();
  await Promise.all([next.in(x).out(y).run1dAsync(1), next.in([50]).out(x).run1dAsync(1, { queue: side })]);
  expect([x[0], y[0]]).toEqual([51, 2]);
});

test('copies and writes wait for a run that fills their array', async () => {
  const [buffer, array] = [cl.buffer(Int32Array, 1), cl.arrayInt(1)];
  const uses = [
    (y) => (buffer.write(y), buffer),
    (y) => (buffer.writeAsync(y, 0, { queue: side }), buffer),
    (y) => buffer.fill(y),
    (y) => (array.write(y), array),
    (y) => cl.array(y),
    (y) => cl.wrap(y).copyToDevice({ queue: side }),
  ];
  for (const [n, use] of uses.entries()) {
    const y = new Int32Array(1);
    keepBusy();
    next.in([n]).out(y).run1dAsync(1);
    expect(use(y).read()[0]).toBe(n + 1);
  }
});

test('every wait that covers a run finds a plain array filled', () => {
  const waits = [
    () => cl.queue.marker().wait(),
    (after) => side.marker({ after }).wait(),
    () => next.in([0]).out([0]).run1dAsync(1).wait(),
    () => next.in([0]).out([0]).run1d(1),
    () => busy.read(),
    () => busy.map(() => 0),
    () => cl.queue.finish(),
  ];
  for (const wait of waits) {
    const y = [0];
    const event = spin.in(SLOW).inout(y).run1dAsync(1);
    busy.fill(0);
    wait(event);
    expect(y, String(wait)).toEqual([spun(SLOW)]);
  }
});

test('a call that starts late has the arguments, sizes and data of the moment that it was made', async () => {
  const [x, y, sizes, array] = [[0], [0, 0], [1], cl.array(Int32Array.of(5, 6))];
  const own = program.kernel('next');
  const bound = own.in(array).inout(y).bind();
  keepBusy();
  const events = [next.in([1]).out(x).run1dAsync(1), next.in(x).out([0]).run1dAsync(1), bound.runAsync(sizes)];
  sizes[0] = 2;
  bound.set('x', [70, 80]).dispose();
  own.dispose();
  array.set(0, 100);
  array.dispose();
  await Promise.all(events);
  expect(y).toEqual([6, 0]);
});

test('nested rows are filled in place, and a row that cannot hold the result is replaced', () => {
  const bodies = [{ pos: [1, 2] }, { pos: Float32Array.of(3, 4) }, { pos: Float64Array.of(5, 6) }];
  move.inout(bodies.map(({ pos }) => pos)).run1d(3);
  expect(bodies.map(({ pos }) => [...pos])).toEqual([
    [2, 12],
    [5, 14],
    [8, 16],
  ]);
  const rows = [...Array(2).fill([0, 0]), Object.freeze([0, 0]), Int8Array.of(0, 120)];
  move.inout(rows).run1d(4);
  expect(rows).toEqual([
    [1, 10],
    [2, 10],
    [3, 10],
    [4, 130],
  ]);
});

test('a launch that is refused for its local memory is refused again', () => {
  const count = cl.device.localMemorySize / 4 + 1;
  const source = `kernel void k(global int *y) { local int t[${count}]; t[*y] = 1; barrier(CLK_LOCAL_MEM_FENCE); *y = t[y[1]]; }`;
  const [kernel, y] = [cl.buildKernelFromString(source, 'k'), cl.arrayInt(2).fill(0)];
  for (let attempt = 0; attempt < 3; attempt++)
    expectError(() => kernel.inout(y).run1d(1, 1), 'LIMIT_EXCEEDED', 'local memory');
});

test('a bound view of a buffer that has shrunk is refused each time, and works once it has grown again', () => {
  for (const viewOf of [(memory) => new Int32Array(memory, 0, 4), (memory) => new DataView(memory, 8)]) {
    const memory = new ArrayBuffer(24, { maxByteLength: 24 });
    const bound = next.in(range(4)).out(viewOf(memory)).bind();
    bound.run1d(4);
    memory.resize(4);
    for (let attempt = 0; attempt < 2; attempt++) expectError(() => bound.run1d(4), 'DETACHED');
    memory.resize(24);
    bound.run1d(4);
    expect(new Int32Array(memory)).toContain(4);
  }
});

test('a launch on arrays that must first be sent does not wait', () => {
  const [x, y] = [cl.array(Int32Array.of(1, 2)), cl.arrayInt(2)];
  keepBusy();
  const waits = [spy('clWaitForEvents'), spy('clFinish')];
  next.in(x).out(y).run1d(2);
  expect(waits.map(({ mock }) => mock.calls.length)).toEqual([0, 0]);
  x.set(0, 100);
  expect([...y.read()]).toEqual([2, 3]);
});

test('blocking launches wait once they are far ahead, and asynchronous ones are held back with no wait', async () => {
  const own = freshCL();
  const [kernel, state] = [own.buildKernel(SPIN, 'spin'), own.buffer(Uint32Array, 1)];
  const bound = kernel.in(1).inout(state).bind();
  const [waits, launches] = [spy('clWaitForEvents'), spy('clEnqueueNDRangeKernel')];
  for (let run = 0; run < 9000; run++) bound.run1d(1);
  expect(waits).toHaveBeenCalledTimes(1);
  const events = range(1500, () => bound.run1dAsync(1));
  expect([waits.mock.calls.length, launches.mock.calls.length]).toEqual([1, 9000 + 1024]);
  await Promise.all(events);
  expect(state.read()[0]).toBe(spun(10_500));
});

test.each(['host', 'device'])('scattered writes on the %s take few transfers', (where) => {
  const expected = new Int32Array(4000).fill(7);
  const array = where === 'host' ? cl.arrayInt(4000).fill(7) : cl.array(expected);
  const transfers = watchTransfers();
  for (const n of range(1000)) {
    const at = 2 * ((n * 919) % 2000);
    expected[at] = n;
    if (where === 'host') array.write([n], at);
    else array.fill(n, at, 1);
  }
  const y = new Int32Array(4000);
  expect(array.read()).toEqual(expected);
  next.in(array).out(y).run1d(4000);
  expect(y).toEqual(expected.map((value) => value + 1));
  expect(transfers().up.length + transfers().down.length).toBeLessThan(80);
});

test('an allocation that fails frees the buffers that were dropped, and is tried again', () => {
  const own = freshCL();
  const [create, release] = [api.clCreateBuffer, api.clReleaseMemObject];
  const live = new Set();
  spy('clCreateBuffer').mockImplementation((...args) => {
    if (live.size === 4) return ((args[4][0] = -4), 0);
    const handle = create(...args);
    return (live.add(handle), handle);
  });
  spy('clReleaseMemObject').mockImplementation((handle) => (live.delete(handle), release(handle)));
  const kept = own.buffer(Int32Array, 1).fill(-1);
  const use = (n) => own.buffer(Int32Array, 1).fill(n).read()[0];
  expect([range(10, use), kept.read()[0]]).toEqual([range(10), -1]);
});

test('a blocking run may name in after the work that holds its array', () => {
  const y = [0];
  for (let run = 0; run < 50; run++) {
    const after = next.in(y).out(y).run1dAsync(1);
    next.in(y).out(y).run1d(1, { queue: side, after });
  }
  expect(y).toEqual([100]);
});

test('of a typed row and a typed array that overlap, the later output wins', () => {
  const both = cl.buildKernelFromString('kernel void k(global int2 *y, global int2 *z) { *y = 1; *z = 2; }', 'k');
  const row = new Int32Array(2);
  both.out([row]).out(row).run1d(1);
  expect([...row]).toEqual([2, 2]);
  both
    .out(row)
    .out([row.fill(0)])
    .run1d(1);
  expect([...row]).toEqual([2, 2]);
});
