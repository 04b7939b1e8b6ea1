import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { RaceSearch } from '../../../src/easycl/checks/RaceSearch';
import * as easycl from '../../../src/index';
import { freshCL, range, scratch, sharedCL } from '../../support/helpers.js';
import { takeOclgrindReports } from '../../support/oclgrind.js';

const cl = sharedCL();
const floats = (length = 64) => Float32Array.from(range(length));
const WAIT = 'barrier(CLK_LOCAL_MEM_FENCE);';

let warn;
beforeEach(() => void (warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {})));
function warnings() {
  takeOclgrindReports();
  return warn.mock.calls.map(([message, { code }]) => `${code} ${message}`);
}

/** Each body, and the warning of 8 work-items in groups of 4 with `n` = 4. */
const BODIES = {
  sum: ['y[0] += x[i];', /work-items 0 and \d race for y\[0\]: <string>:1 updates y\[0\] in both\. Use an atomic/],
  zeroed: ['y[0] = 0; y[0] = y[0] + x[i];', /updates y\[0\]/],
  last: ['y[i % n] = x[i];', /work-items 0 and 4 race for y\[0\]: .* writes y\[i % n\], each with a value/],
  ids: ['y[min(i, n)] = i;', /race for y\[4\]/],
  shifted: ['y[i] = y[i + 1];', /writes y\[i\] in one while .* reads y\[i \+ 1\] in the other\. Write the results to/],
  rows: ['for (int k = 0; k <= n; k++) y[i * n + k] = x[i];', /race for y\[\d+\]/],
  leaders: ['if (l == 0) y[0] += x[i];', /work-items 0 and 4/],
  early: ['t[l] = x[i]; y[i] = t[3 - l];', /argument 2 .*Put a barrier between/],
  waiting: [`t[l] = x[i]; ${WAIT} y[i] = t[3 - l];`],
  rotating: [`t[l] = 0; ${WAIT} for (int k = 0; k < n; k++) { t[(l + k) % 4] += 1; ${WAIT} } y[i] = t[l];`],
  flag: ['y[0] = n; y[i + 1] = y[0];'],
  clamped: ['y[min(i, n)] = x[min(i, n)];'],
  one: ['if (i == n) y[0] += x[i];'],
  data: ['if (x[i] == 3) y[0] += 1;'],
  atomic: ['atomic_inc((global int *)y);'],
  lanes: ['((global uchar *)y)[i] = i;'],
};
const kernelOf = (name, body) =>
  `kernel void ${name}(global float *y, global float *x, local float *t, int n) { int i = get_global_id(0), l = get_local_id(0); ${body} }`;
const SOURCE = Object.entries(BODIES)
  .map(([name, [body]]) => kernelOf(name, body))
  .join('\n');
const program = cl.buildProgramFromString(SOURCE, '-w');
const launch = (name, items, n = 4) =>
  program.kernel(name).args({ y: floats(), x: floats(), t: 4, n }).run1d(items, Math.min(items, 4));

test.each(Object.entries(BODIES))('%s warns of a race once if it surely has one', (name, [, expected]) => {
  launch(name, 1);
  expect(warnings()).toEqual([]);
  for (const items of [8, 8, 12]) launch(name, items);
  expect(warnings()).toEqual(
    expected ? [expect.stringMatching(new RegExp(`^EASYCL_RACE ${name}, .*${expected.source}`))] : [],
  );
});

test('a race that a later argument brings about is found, but a repeat is not searched, and a long loop seldom', () => {
  const find = vi.spyOn(RaceSearch.prototype, 'find');
  const build = (name) =>
    cl.buildKernelFromString(`kernel void ${name}(global int *y, int n) { y[get_global_id(0) % n] += 1; }`, name);
  const [later, looping, y] = [build('later'), build('looping'), cl.wrap(new Int32Array(2)).copyToDevice()];
  for (const n of [2, 2, 2]) later.inout(y).in(n).run1d(2);
  expect([find.mock.calls.length, warnings()]).toEqual([1, []]);
  later.inout(y).in(1).run1d(2);
  expect(warnings()).toEqual([expect.stringContaining('EASYCL_RACE later')]);
  for (const n of range(400))
    looping
      .inout(y)
      .in(n + 2)
      .run1d(2);
  expect(find.mock.calls.length).toBeLessThan(130);
});

test('a kernel that is built again is not warned of again, but another of the same name is', () => {
  for (const at of [0, 0, 1])
    cl.buildKernelFromString(`kernel void k(global int *y) { y[${at}]++; }`, 'k').inout([0, 0]).run1d(2);
  expect(warnings()).toEqual([expect.stringContaining('for y[0]'), expect.stringContaining('for y[1]')]);
});

const twice = (name, guard = '') =>
  `kernel void ${name}(global float *x, global float *y, int n) {\n int i = get_global_id(0); ${guard} y[i] = 2 * x[i]; }`;

test('results that in() would lose, and an out() that is never written, warn once', () => {
  const [lost, unwritten] = ['lost', 'unwritten'].map((name) => cl.buildKernelFromString(twice(name), name));
  lost.in(floats()).out(floats()).in(0).run1d(8);
  lost.in(floats()).in(cl.wrap(floats()).copyToDevice()).in(0).run1d(8);
  expect(warnings()).toEqual([]);
  for (const items of [8, 4]) {
    lost.in(floats()).in(floats()).in(0).run1d(items);
    unwritten.out(floats()).out(floats()).in(0).run1d(items);
  }
  expect(warnings()).toEqual([
    'EASYCL_DIRECTION lost, argument 1 (global float *y): is passed with in(), so what <string>:2 writes to y[i] is lost. Pass it with out().',
    expect.stringMatching(
      /^EASYCL_DIRECTION unwritten, argument 0 .*never writes it: <string>:2 reads x\[i\]\. Pass it with in/,
    ),
  ]);
});

test('an output that an argument switches off may be passed with in()', () => {
  const kernel = cl.buildKernelFromString(twice('optional', 'if (n)'), 'optional');
  kernel.in(floats()).in(floats()).in(0).run1d(8);
  expect(warnings()).toEqual([]);
  kernel.in(floats()).in(floats()).in(1).run1d(8);
  expect(warnings()).toEqual([expect.stringContaining('EASYCL_DIRECTION optional')]);
});

const allWrong = (name) =>
  `kernel void ${name}(global float *x, global float *y) {\n float s;\n s += x[0];\n y[0] = get_global_id(0); }`;
const allThree = (name) => [
  `EASYCL_UNINITIALIZED ${name}: <string>:3 reads s before anything is written to it. Give it a value where it is declared.`,
  expect.stringMatching(/^EASYCL_DIRECTION .*:4 /),
  expect.stringMatching(/^EASYCL_RACE .*:4 /),
];

test('a cached binary warns too', () => {
  vi.stubEnv('EASYCL_CACHE_DIR', scratch());
  const [, cached] = range(2, () => freshCL().buildProgramFromString(allWrong('cached'), '-w'));
  expect(cached.fromCache).toBe(process.env.TEST_VENDOR !== 'sparse');
  cached.kernel('cached').in(floats()).in(floats()).run1d(2);
  expect(warnings()).toEqual(allThree('cached'));
});

test('a group warns too', () => {
  const group = easycl.DeviceGroup.create([cl.device, cl.device], { cache: false });
  onTestFinished(() => group.dispose());
  const kernel = group.buildKernelFromString(allWrong('shared'), 'shared', '-w');
  expect(() => kernel.in(floats()).in(floats()).run1d(64)).toThrow('cannot be divided');
  expect(warnings()).toEqual(allThree('shared'));
});

test.each(['cpu', 'gpu'])("an operation in the %s shape warns in its user's terms", (shape) => {
  const body = 'float s;\ns += 1; y[0] += x[i];';
  const total = easycl.elementwise(cl, 'const float *x, raw float *y', body, {
    name: `${shape}Total`,
    shape,
    options: '-w',
  });
  total(floats(5000), floats(1));
  expect(warnings()).toEqual([
    expect.stringMatching(/^EASYCL_UNINITIALIZED .puTotal: .*body.*:2 reads s /),
    expect.stringMatching(
      /^EASYCL_RACE .puTotal, argument 1 \(raw float \*y\): two work-items .*body.*:2 updates y\[0\]/,
    ),
  ]);
});

test.each(['cpu', 'gpu'])('our own operations raise no warning in the %s shape', (shape) => {
  const [x, options] = [floats(4200), { shape }];
  const monoid = { shape, type: 'float', combine: 'a + b', identity: '0' };
  easycl.sum(cl, x, options);
  easycl.argmin(cl, x, options);
  easycl.histogram(cl, x, { shape, bins: 8, min: 0, max: 9 });
  easycl.sort(cl, floats(300), { shape, values: floats(300) });
  easycl.random(cl, x, { shape, seed: 1 });
  easycl.matmul(cl, floats(400), floats(400), floats(400), { shape, m: 20, n: 20, k: 20 });
  easycl.scan(cl, monoid)(x, x.slice());
  easycl.filter(cl, { shape, type: 'float', keep: 'x > 0.5f' })(x, x.slice());
  expect(warnings()).toEqual([]);
});

test('a missing barrier is found in a local array that the kernel declares', () => {
  for (const wait of [WAIT, '']) {
    const source = `kernel void tiled(global float *y) {
      local float t[4];
      int l = get_local_id(0);
      t[l] = y[l]; ${wait} y[l] = t[3 - l];
    }`;
    cl.buildKernelFromString(source, 'tiled').inout(floats()).run1d(4, 4);
    expect(warnings()).toEqual(wait ? [] : [expect.stringMatching(/tiled, local array t\[4\]: .*Put a barrier/)]);
  }
});
