import { expect, test } from 'vitest';
import { DeviceGroup, struct } from '../../src/index';
import { expectError, freshCL, range, sharedCL, spy } from '../support/helpers.js';
import { SLOW, SPIN } from '../support/spin.js';

const cl = sharedCL();
const SOURCE = `
  #define I get_global_id(0)
  typedef struct { uint a[4]; } Four;
  kernel void seven(global uint *y) { y[I] = 7; }
  kernel void add(global const uint *x, global uint *y) { y[I] += x[I] + 1; }
  kernel void vector(uint4 v, global uint *y) { *y = v.w; }
  kernel void record(Four v, global uint *y) { *y = v.a[3]; }`;
const program = cl.buildProgramFromString(SOURCE);
const [seven, add, vector, record] = ['seven', 'add', 'vector', 'record'].map((name) => program.kernel(name));
const [spin, busy] = [cl.buildKernel(SPIN, 'spin'), cl.array(Uint32Array, 1)];
const keepBusy = () => spin.in(SLOW).inout(busy).run1d(1);
const Four = struct({ a: ['uint', 4] });

test("a member's blocking launch keeps its own sizes while it waits for the group's launch of the same kernel", async () => {
  const group = DeviceGroup.create([cl.device, cl.device]);
  const [onGroup, onMember] = [group, group.members[0]].map((each) => each.buildKernelFromString(SOURCE, 'add'));
  const [x, y, room] = [new Uint32Array(4096).fill(1), new Uint32Array(4096), new Uint32Array(8192)];
  for (const [round, length] of [4096, 64].entries()) {
    const pending = onGroup.in(x).inout(y).run1dAsync(4096, 64);
    onMember.in(y).inout(room.fill(0).subarray(0, length)).run1d(length, 64);
    expect(room).toEqual(new Uint32Array(8192).fill(2 * round + 3, 0, length));
    await pending;
  }
  group.dispose();
});

test.each(
  Object.entries({
    'a vector': (value, y) => vector.in(value).out(y).run1d(1),
    'a vector, by name': (value, y) => vector.args({ v: value, y }).run1d(1),
    'a vector, to a bound kernel': (value, y) => vector.in([0, 0, 0, 0]).out(y).bind().set('v', value).run1d(1),
    'a struct': (value, y) => record.in(new DataView(value.buffer)).out(y).run1d(1),
    "a struct's field": (value, y) => record.in({ a: value }, Four).out(y).run1d(1),
    'an element': (value, y) => {
      const array = cl.array(Four, 1);
      array.set(0, { a: value });
      y[0] = array.get(0).a[3];
    },
    'a field of written elements': (value, y) => {
      const buffer = cl.buffer(Four, 1);
      buffer.write([{ a: value }]);
      y[0] = buffer.read().get(0).a[3];
    },
    'a colour': (value, y) => (y[0] = cl.image({ width: 1, format: 'rgba-uint8' }).fill(value).read()[3]),
  }),
)('an array that a run is writing has its new values when it is passed as %s', async (_, use) => {
  const [value, y] = [new Uint32Array(4), [0]];
  keepBusy();
  // The second launch waits on the host, so no driver has written the array yet.
  const pending = [add.in(value).inout([0]).run1dAsync(1), seven.out(value).run1dAsync(4)];
  use(value, y);
  expect(y).toEqual([7]);
  await Promise.all(pending);
});

test('launches on separate rows of one array all start at once, and one on the whole array follows them all', async () => {
  const [all, ones] = [new Uint32Array(64 * 5), new Uint32Array(64 * 5).fill(1)];
  const launches = spy('clEnqueueNDRangeKernel');
  const rows = range(64, (row) => all.subarray(5 * row, 5 * row + 5));
  const pending = rows.map((row) => add.in(ones).inout(row).run1dAsync(4, 4));
  pending.push(add.in(ones).inout(all).run1dAsync(all.length, 4));
  expect(launches).toHaveBeenCalledTimes(64);
  await Promise.all(pending);
  expect([...all]).toEqual(range(all.length, (i) => (i % 5 < 4 ? 4 : 2)));
});

test('a call from a getter in an array that another call is reading is refused, and both stay usable', () => {
  const [x, y] = [[0], [0]];
  Object.defineProperty(x, 0, { get: () => (add.in([5]).inout([0]).run1d(1), 1) });
  const bound = add.in(x).inout(y).bind();
  expectError(() => bound.run1d(1), 'ACCESS_DENIED', 'from a getter');
  bound.set('x', [2]).run1d(1);
  expect(y).toEqual([3]);
});

test('a buffer, an image or a sampler that is disposed still serves the calls that wait on the host', async () => {
  const own = freshCL();
  const read = own.buildKernelFromString(
    `kernel void k(read_only image2d_t image, sampler_t how, global const uint *x, global uint *y) {
      *y += read_imageui(image, how, (int2)(0, 0)).x + *x;
    }`,
    'k',
  );
  const [y, parent] = [[0], own.array(Uint32Array.of(10, 0))];
  const objects = [own.image({ width: 1, height: 1, format: 'rgba-uint8' }, [1, 0, 0, 0]), own.sampler()];
  const [image, how, x] = [...objects, parent.subBuffer(0, 1)];
  const launches = spy('clEnqueueNDRangeKernel');
  const pending = range(3, () => read.args({ image, how, x, y }).run1dAsync(1));
  for (const each of [image, how, x, parent]) each.dispose();
  expect(launches).toHaveBeenCalledTimes(1);
  expectError(() => read.in(image), 'DISPOSED');
  const released = spy('clReleaseMemObject');
  await Promise.all(pending);
  expect([y[0], released.mock.calls.length >= 3]).toEqual([33, true]);
});

test("edit's view covers its whole buffer", () => {
  const array = cl.arrayInt(3);
  array.edit((view) => new DataView(view.buffer).setInt32(0, 7, true));
  expect([array.get(0), array.edit((view) => [view.byteOffset, view.buffer.byteLength])]).toEqual([7, [0, 12]]);
});

test('edit ends only when the runs that were given its view are done', () => {
  const [array, y] = [cl.array(Uint32Array, 1), [0]];
  keepBusy();
  array.edit((view) => void [1, 2].map(() => add.in([2]).inout(view).run1dAsync(1)));
  add.in(array).inout(y).run1d(1);
  expect(y).toEqual([7]);
});
