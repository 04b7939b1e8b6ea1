import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import {
  DeviceGroup,
  EasyCL,
  elementwise,
  filter,
  reduction,
  scan,
  struct,
  sum,
  TemplatedKernel,
  tune,
} from '../../src/index';
import { api } from '../../src/opencl/api';
import { DEVICE, KERNEL } from '../../src/opencl/constants';
import { deviceProperties } from '../../src/opencl/devices';
import { errorOf, expectError, freshCL, range, resultOf, scratch, sharedCL, spy } from '../support/helpers.js';

const cl = sharedCL({ checked: true });

const GATHER = `kernel void gather(global const int *index, global const float *x, global float *y) {
  int i = get_global_id(0);
  y[i] = x[index[i]];
}`;
const MESSAGE =
  'gather, argument 1 (global const float *x): has 2 elements, but <string>:3 read x[index[i]] at x[5], in work-item 1.';
const gatherIn = (owner) => owner.buildKernelFromString(GATHER, 'gather');
const badChain = (kernel) => kernel.in([0, 5]).in([1, 2]).out([0, 0]);
const expectChecked = (kernel) => expect(errorOf(() => badChain(kernel).run1d(2)).message).toBe(MESSAGE);

function expectRight(kernel, local) {
  const y = [0, 0, 0, 0];
  kernel.in([1, 0, 0, 1]).in([3, 4]).out(y).run1d(4, local);
  expect(y).toEqual([4, 3, 3, 4]);
}

/** Whether a launch goes to a checked copy, which takes more arguments. It runs nothing out of bounds. */
function launchesCopy(kernel, local) {
  const launch = spy('clEnqueueNDRangeKernel').mockClear();
  expectRight(kernel, local);
  const count = new Uint32Array(1);
  api.clGetKernelInfo(launch.mock.calls[0][1], KERNEL.NUM_ARGS, 4, count, null);
  return count[0] > 3;
}

function watchWarnings() {
  const { mock } = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  return () => mock.calls.map(([message, { code }]) => `${code} ${message}`);
}

describe('switching it on', () => {
  test.each([
    ['1', undefined, true],
    ['yes please', undefined, true],
    ['0', undefined, false],
    ['', undefined, false],
    ['1', false, false],
    ['0', true, true],
  ])('with EASYCL_CHECKED=%j and checked: %s, it is %s', (variable, checked, isOn) => {
    vi.stubEnv('EASYCL_CHECKED', variable);
    expect(launchesCopy(gatherIn(freshCL({ checked })))).toBe(isOn);
  });

  test.each([1, 'true', null])('checked: %j is refused', (checked) => {
    expectError(() => EasyCL.create({ checked }), 'INVALID_VALUE', /checked.*true or false/);
  });
});

describe('the cache', () => {
  test('a checked and an unchecked EasyCL share a folder, and a later process compiles nothing', async () => {
    const cache = scratch();
    const compiles = spy('clCreateProgramWithSource');
    const uses = [false, true, false, true].map((checked) => {
      compiles.mockClear();
      return [launchesCopy(gatherIn(freshCL({ cache, checked }))), compiles.mock.calls.length];
    });
    expect(uses).toEqual([
      [false, 1],
      [true, 1],
      [false, 0],
      [true, 0],
    ]);

    const script = `const files = new easycl.FileCache(${JSON.stringify(cache)});
      let stored = 0;
      const cache = { get: (key) => files.get(key), set: () => stored++, delete() {}, keys: () => files.keys() };
      const gather = EasyCL.create({ cache }).buildKernelFromString(${JSON.stringify(GATHER)}, 'gather');
      try { gather.in([0, 5]).in([1, 2]).out([0, 0]).run1d(2); } catch ({ message }) { print([stored, message]); }`;
    expect(await resultOf(script, { env: { EASYCL_CHECKED: '1' } })).toEqual([0, MESSAGE]);
  });

  test('a kernel that was not asked for at the build is checked too', () => {
    const source = `${GATHER}\nkernel void other(global int *y) { *y = 1; }`;
    const cache = scratch();
    for (let turn = 0; turn < 2; turn++)
      expectChecked(freshCL({ cache, checked: true }).buildKernelFromString(source, 'other').program.kernel('gather'));
  });

  test('tags and binaries hold the kernel as written, which runs unchecked with one warning', () => {
    const [cache, warnings] = [scratch(), watchWarnings()];
    const [checked, plain] = [freshCL({ cache, checked: true }), freshCL({ cache })];
    const program = checked.buildProgramFromString(GATHER, { tag: 'mine' });
    expectChecked(program.kernel('gather'));
    for (const owner of [plain, checked]) {
      expect(warnings()).toEqual([]);
      for (const loaded of [owner.loadProgram('mine'), owner.buildProgramFromBinary(program.getBinary())])
        expect([loaded.kernelNames, launchesCopy(loaded.kernel('gather'))]).toEqual([['gather'], false]);
    }
    expect(warnings()).toEqual([expect.stringMatching(/^EASYCL_UNCHECKED gather runs unchecked, .* from a binary/)]);
  });
});

describe('ways to build and launch', () => {
  test("a template's message has the rendered line, as its build errors do", () => {
    const source = `kernel void pick(global int *x) {
      <% for (const at of [1, 2, 3]) { %>
      x[<%= at %>] = 0;
      <% } %>
      x[x[0]] = 1;
    }`;
    const pick = new TemplatedKernel(cl).buildKernelFromString(source, 'pick');
    expectError(
      () => pick.inout([4, 0, 0, 0]).run1d(1),
      'OUT_OF_RANGE',
      '<template> (rendered):9 wrote x[x[0]] at x[4]',
    );
  });

  test('args() and bind() are checked at every run', () => {
    const gather = gatherIn(cl);
    expectError(() => gather.args({ index: [0, 5], x: [1, 2], y: [0, 0] }).run1d(2), 'OUT_OF_RANGE', MESSAGE);
    const [index, y] = [cl.array(Int32Array.of(0, 5)), cl.arrayFloat(2)];
    const bound = gather.in(index).in([1, 2]).out(y).bind();
    for (let turn = 0; turn < 2; turn++) expectError(() => bound.run1d(2), 'OUT_OF_RANGE', MESSAGE);
    index.set(1, 1);
    bound.run1d(2);
    expect([...y.read()]).toEqual([1, 2]);
  });

  test('of asynchronous runs on two queues, only the bad ones reject', async () => {
    const own = freshCL({ checked: true, cache: false });
    const gather = (await own.buildProgramAsync(join(scratch({ 'g.cl': GATHER }), 'g.cl'))).kernel('gather');
    const said = MESSAGE.replace('<string>', 'g.cl');
    const queues = [own.queue, own.newQueue()];
    const runs = range(12, async (turn) => {
      const y = [0, 0];
      await gather
        .in([0, turn % 3 ? 1 : 5])
        .in([turn, 2])
        .out(y)
        .run1dAsync(2, { queue: queues[turn % 2] });
      return y;
    });
    const outcomes = await Promise.all(runs.map((each) => each.catch(({ message }) => message)));
    expect(outcomes).toEqual(range(12, (turn) => (turn % 3 ? [turn, 2] : said)));
    const buffers = gather
      .in(own.array(Int32Array.of(0, 5)))
      .in(own.arrayFloat(2).fill(1))
      .out(own.arrayFloat(2));
    expectError(() => buffers.run1d(2, { queue: queues[1] }), 'OUT_OF_RANGE', said);
    own.finish();
  });

  test("signatures and profiles show the user's kernel", () => {
    const own = freshCL({ checked: true, profiling: true });
    const gather = gatherIn(own);
    expectRight(gather);
    expect([gather.program.kernelNames, gather.parameters.length]).toEqual([['gather'], 3]);
    expect(own.profile.summary().kernels).toMatchObject([{ name: 'gather', count: 1 }]);
    expect(JSON.stringify(own.profile.events())).not.toContain('easycl__');
  });

  test('disposing a kernel releases its copy', () => {
    const own = freshCL({ checked: true, cache: false });
    const counted = ['clCreateProgramWithSource', 'clReleaseProgram', 'clCreateKernel', 'clReleaseKernel'].map(spy);
    const gather = gatherIn(own);
    expectChecked(gather);
    gather.dispose();
    const [programs, freedPrograms, kernels, freedKernels] = counted.map(({ mock }) => mock.calls.length);
    expect([programs, freedPrograms, freedKernels]).toEqual([2, 2, kernels]);
  });
});

describe.each(['cpu', 'gpu'])("users' code in operations of the %s shape", (shape) => {
  const params = 'const int *k, raw const int *table';
  const [good, bad, table] = [
    [1, 0, 2],
    [1, 3, 2],
    [10, 20, 30],
  ].map((each) => Int32Array.from(each));
  const outside = (name, piece, text) =>
    new RegExp(
      `^${name}, argument . \\(raw const int \\*table\\): has 3 elements, but <${piece}>:1 read table\\[${text}\\] at table\\[3\\]\\.$`,
    );

  test('elementwise', async () => {
    const lookUp = elementwise(cl, `${params}, int *y`, 'y[i] = table[k[i]]', { name: 'lookUp', shape });
    const y = new Int32Array(3);
    expectError(() => lookUp(bad, table, y), 'OUT_OF_RANGE', outside('lookUp', 'body', 'k\\[i\\]'));
    await expect(lookUp.async(bad, cl.array(table), y)).rejects.toThrow('at table[3]');
    expectError(() => lookUp(good, new Int32Array(0), y), 'OUT_OF_RANGE', 'has 0 elements');
    lookUp(good, table, y);
    expect([...y]).toEqual([20, 10, 30]);
  });

  test('reduction', () => {
    const total = reduction(cl, { type: 'int', params, map: 'table[k[i]]', combine: 'a + b', identity: '0', shape });
    expectError(() => total(bad, table), 'OUT_OF_RANGE', outside('reduction', 'map', 'k\\[i\\]'));
    expect(total(good, table)).toBe(60);
  });

  test('filter', () => {
    const large = filter(cl, { type: 'int', params: 'raw const int *table', keep: 'table[x] > 10', shape });
    const y = new Int32Array(3);
    expectError(() => large(bad, y, table), 'OUT_OF_RANGE', outside('filter', 'keep', 'x'));
    expect([large(good, y, table), y[0], y[1]]).toEqual([2, 1, 2]);
  });

  test('scan', () => {
    const preamble = 'constant int SAME[4] = { 0, 1, 2, 3 };';
    const running = scan(cl, { type: 'int', preamble, combine: 'SAME[a + b]', identity: '0', exclusive: false, shape });
    expectError(() => running(bad.slice()), 'OUT_OF_RANGE', /^scan: the constant variable SAME has 4 .*<combine>:1/);
    const y = good.slice();
    running(y);
    expect([...y]).toEqual([1, 1, 3]);
  });
});

test("the library's own operations get no copy", () => {
  const compiles = spy('clCreateProgramWithSource');
  expect(sum(freshCL({ checked: true, cache: false }), Int32Array.of(1, 2))).toBe(3);
  expect(compiles).toHaveBeenCalledTimes(1);
});

test('a group throws without trying another device, and leaves the arrays as they were', async () => {
  const warnings = watchWarnings();
  const group = DeviceGroup.create([cl, freshCL({ checked: true })]);
  onTestFinished(() => group.dispose());
  const gather = gatherIn(group);
  const [index, y] = [new Int32Array(256).fill(1), new Float32Array(256).fill(9)];
  index[200] = 5;
  const message = MESSAGE.replace('work-item 1', 'work-item 200');
  expectError(() => gather.in(index).in([1, 2]).out(y).run1d(256), 'OUT_OF_RANGE', message);
  await expect(gather.in(index).in([1, 2]).out(y).run1dAsync(256)).rejects.toThrow(message);
  expect([[...new Set(y)], warnings()]).toEqual([[9], []]);
  gather.in(index.fill(1)).in([1, 2]).out(y).run1d(256);
  expect([...new Set(y)]).toEqual([2]);
});

test('a variant that goes outside has failed, though its results are right', () => {
  const y = new Int32Array(2);
  const { best, table } = tune(cl, {
    source: 'kernel void k(global const int *at, global int *y) { y[0] = y[1] = 7; y[at[0] + PAST] = 7; }',
    kernel: 'k',
    defines: { PAST: [1, 0] },
    launch: (kernel) => kernel.in([1]).out(y).run1d(1),
    outputs: [y],
    reference: [[7, 7]],
    repeats: 1,
  });
  expect(best.defines).toEqual({ PAST: 0 });
  expect(table).toMatchObject([{ status: 'ok' }, { status: 'failed', reason: expect.stringContaining('at y[2]') }]);
});

describe('a copy that needs more than the device has', () => {
  /** No driver here gives a copy other limits than its original, as a GPU that runs out of registers does. */
  function pretendCopiesHave(property, value) {
    const getInfo = api.clGetKernelWorkGroupInfo;
    spy('clGetKernelWorkGroupInfo').mockImplementation((kernel, device, asked, size, out, sizeOut) => {
      const status = getInfo(kernel, device, asked, size, out, sizeOut);
      const count = new Uint32Array(1);
      api.clGetKernelInfo(kernel, KERNEL.NUM_ARGS, 4, count, null);
      if (asked === property && out && count[0] > 3) new DataView(out.buffer, out.byteOffset).setUint32(0, value, true);
      return status;
    });
  }

  test('a lower work-group limit guides the choice of groups, and larger ones run unchecked', () => {
    const warnings = watchWarnings();
    pretendCopiesHave(KERNEL.WORK_GROUP_SIZE, 2);
    const gather = gatherIn(freshCL({ checked: true, cache: false }));
    expect([launchesCopy(gather), launchesCopy(gather, 2), warnings()]).toEqual([true, true, []]);
    expect([launchesCopy(gather, 4), launchesCopy(gather, 4), launchesCopy(gather)]).toEqual([false, false, true]);
    expect(warnings()).toEqual([expect.stringMatching(/^EASYCL_UNCHECKED .* work-groups of over 2,/)]);
  });

  test('with too much local memory, the kernel runs unchecked', () => {
    const warnings = watchWarnings();
    pretendCopiesHave(KERNEL.LOCAL_MEM_SIZE, cl.device.localMemorySize + 1);
    expect(launchesCopy(gatherIn(freshCL({ checked: true, cache: false })))).toBe(false);
    expect(warnings()).toEqual([expect.stringMatching(/^EASYCL_UNCHECKED .* local memory/)]);
  });

  test('with too many arguments, that kernel alone runs unchecked', () => {
    const warnings = watchWarnings();
    const most = deviceProperties(cl.device.id).number(DEVICE.MAX_PARAMETER_SIZE);
    const count = most / 8 - 2;
    const source = `${GATHER}
      typedef struct { long v[${count}]; } Many;
      kernel void many(Many m, global long *y) { y[0] = m.v[${count - 1}]; }`;
    const program = cl.buildProgramFromString(source);
    const y = new BigInt64Array(1);
    program
      .kernel('many')
      .in(struct({ v: ['long', count] }).value({ v: range(count, BigInt) }))
      .out(y)
      .run1d(1);
    expect(y[0]).toBe(BigInt(count - 1));
    expect(warnings()).toEqual([expect.stringMatching(`^EASYCL_UNCHECKED many .* ${most + 8} bytes of arguments`)]);
    expectChecked(program.kernel('gather'));
  });
});
