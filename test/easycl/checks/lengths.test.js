import { expect, test, vi } from 'vitest';
import { struct } from '../../../src/index';
import { errorOf, expectError, freshCL, needingBinaries, range, scratch, sharedCL } from '../../support/helpers.js';
import { takeOclgrindReports } from '../../support/oclgrind.js';

const cl = sharedCL();

/** Each body, how it is launched, and how many elements of `y` and `x` that needs. `i` is the global id. */
const FORMS = {
  plain: ['y[i] = x[i];', { global: 8 }, 8, 8],
  next: ['y[i + 1] = x[i];', { global: 8 }, 9, 8],
  previous: ['y[i] = x[i - 1];', { global: 8, offset: 1 }, 9, 8],
  guarded: ['if (i < n) y[i] = x[i];', { global: 13, roundUp: true, n: 13 }, 13, 13],
  returning: ['if (i >= n) return; y[i] = x[i];', { global: 16, n: 11 }, 11, 11],
  offByOne: ['if (i <= n) y[i] = x[i];', { global: 16, n: 11 }, 12, 12],
  vectors: ['vstore4(vload4(i, x), i + 1, y);', { global: 4 }, 20, 16],
  stencil: ['if (i > 0 && i < n - 1) y[i] = x[i - 1] + x[i + 1];', { global: 16, n: 10 }, 9, 10],
  clamped: ['y[i] = x[max(i - 1, 0)] + x[min(i + 1, n - 1)];', { global: 8, n: 8 }, 8, 8],
  product: [
    'int col = get_global_id(1); float s = 0; for (int k = 0; k < n; k++) s += x[i * n + k] * x[k * 4 + col]; y[i * 4 + col] = s;',
    { global: [8, 4], local: [4, 4], n: 5 },
    32,
    40,
  ],
  transpose: [
    'int j = get_global_id(1); if (i < n && j < 3) y[i * 3 + j] = x[j * n + i];',
    { global: [7, 3], local: [4, 4], roundUp: true, n: 7 },
    21,
    21,
  ],
  volume: [
    'size_t at = (get_global_id(2) * get_global_size(1) + get_global_id(1)) * get_global_size(0) + i; y[at] = x[at];',
    { global: [4, 3, 2], local: [4, 1, 1] },
    24,
    24,
  ],
  strided: ['for (int k = i; k < n; k += get_global_size(0)) y[k] = x[k];', { global: 64, n: 1001 }, 1001, 1001],
  tiled: [
    `local float tile[4]; int l = get_local_id(0); float s = 0;
     for (int t = 0; t < n / 4; t++) {
       tile[l] = x[t * 4 + l]; barrier(CLK_LOCAL_MEM_FENCE); s += tile[3 - l]; barrier(CLK_LOCAL_MEM_FENCE);
     }
     y[i] = s;`,
    { global: 8, n: 12 },
    8,
    undefined,
  ],
};

const OTHERS = `
  #define HEAD(name) kernel void name(global float *y, global const float *x, int n) { int i = get_global_id(0);
  HEAD(early) float v = x[i]; if (i < n) y[i] = v; }
  HEAD(chosen) float v = x[i]; y[i] = i < n ? v : 0; }
  HEAD(selected) y[i] = select(0.0f, x[i], i < n); }
  HEAD(lane) y[i] = vload2(0, x + i).x; }
  HEAD(deciding) if (x[i] > 0) y[i] = 1; }
  HEAD(optional) y[i] = x ? x[i] : 1; }
  HEAD(twoGuards) if (n > 100) y[i + 50] = 1; if (i < n) y[i] = x[i]; }
  kernel void signedBefore(global float *y) { int i = get_global_id(0); y[i - 1] = 1; }
  kernel void unsignedBefore(global float *y) { uint i = get_global_id(0); y[i - 1] = 1; }
  kernel void wideBefore(global float *y) { size_t i = get_global_id(0); y[i - 1] = 1; }
  kernel void reduce(global float *y, global const float *x, local float *part) {
    int l = get_local_id(0);
    part[l] = x[get_global_id(0)];
    for (int half_ = get_local_size(0) / 2; half_ > 0; half_ /= 2) {
      barrier(CLK_LOCAL_MEM_FENCE);
      if (l < half_) part[l] += part[l + half_];
    }
    if (l == 0) y[get_group_id(0)] = part[0];
  }
  HEAD(staged) local float tile[4]; tile[i % 4] = x[i]; barrier(CLK_LOCAL_MEM_FENCE); if (i < n) y[i] = tile[i % 4]; }`;

const SOURCE =
  Object.entries(FORMS)
    .map(
      ([name, [body]]) =>
        `kernel void ${name}(global float *y, global const float *x, int n) { int i = get_global_id(0); ${body} }\n`,
    )
    .join('') + OTHERS;
const program = cl.buildProgramFromString(SOURCE);

const floats = (length) => new Float32Array(length).fill(1);
const launch = (name, y, x, { global, local = 4, n = 0, ...options }, from = program) =>
  from.kernel(name).inout(y).in(x).in(n).run(global, local, options);

test.each(Object.keys(FORMS))('%s runs with just enough elements, and is refused with one fewer', (name) => {
  const [, shape, y, x] = FORMS[name];
  launch(name, floats(y), floats(x ?? 12), shape);
  const short = floats(y - 1);
  expectError(
    () => launch(name, short, floats(x ?? 12), shape),
    'OUT_OF_RANGE',
    new RegExp(`argument 0 .* at least ${y},`),
  );
  expect(short).toEqual(floats(y - 1));
  if (x)
    expectError(
      () => launch(name, floats(y), floats(x - 1), shape),
      'OUT_OF_RANGE',
      new RegExp(`argument 1 .* at least ${x},`),
    );
});

test('the length that is asked for is exact in a launch of millions', () => {
  const asked = (name, shape) =>
    /at least (\d+)/.exec(errorOf(() => launch(name, floats(4), floats(4), shape)).message)[1];
  expect([
    asked('guarded', { global: 9_000_001, roundUp: true, n: 9_000_001 }),
    asked('strided', { global: 65_536, n: 9_000_001 }),
    asked('transpose', { global: [3_000_001, 3], local: [4, 4], roundUp: true, n: 3_000_001 }),
  ]).toEqual(['9000001', '9000001', '9000003']);
});

test('a refusal names the argument, the line and what to do', () => {
  const before = (name) => () => program.kernel(name).inout(floats(8)).run1d(4);
  const messages = [
    () => launch('plain', floats(4), floats(8), { global: 8 }),
    () => launch('plain', floats(8), null, { global: 8 }),
    before('signedBefore'),
    before('unsignedBefore'),
    before('wideBefore'),
    () => program.kernel('reduce').out(floats(2)).in(floats(8)).localFloats(3).run1d(8, 4),
  ].map((action) => errorOf(action).message);
  expect(messages).toMatchInlineSnapshot(`
    [
      "plain, argument 0 (global float *y): has 4 elements, but <string>:1 writes y[i] up to y[7]. Pass at least 8, or run fewer work-items.",
      "plain, argument 1 (global const float *x): is null, but <string>:1 reads x[i]. Pass an array.",
      "signedBefore, argument 0 (global float *y): <string>:28 writes y[i - 1] from y[-1]. Guard that access in the kernel, or launch with an offset.",
      "unsignedBefore, argument 0 (global float *y): <string>:29 writes y[i - 1] at y[4294967295], an unsigned index that went below zero. Guard that access in the kernel, or launch with an offset.",
      "wideBefore, argument 0 (global float *y): <string>:30 writes y[i - 1] from y[-1]. Guard that access in the kernel, or launch with an offset.",
      "reduce, argument 2 (local float *part): has 3 elements, but <string>:33 writes part[l] up to part[3]. Pass at least 4, or use smaller groups.",
    ]
  `);
});

test('a reduction needs an element for each group', () => {
  const reduce = (y) => program.kernel('reduce').out(y).in(floats(8)).localFloats(4).run1d(8, 4);
  const y = floats(2);
  reduce(y);
  expect([...y]).toEqual([4, 4]);
  expectError(() => reduce(floats(1)), 'OUT_OF_RANGE', 'Pass at least 2,');
});

test('null passes where the kernel tests for it', () => {
  const y = new Float32Array(4);
  launch('optional', y, null, { global: 4 });
  expect(y).toEqual(floats(4));
});

test('a guard that no work-item passes has no effect on later launches', () => {
  for (const n of [4, 3, 4]) launch('twoGuards', floats(4), floats(4), { global: 8, n });
  expectError(() => launch('twoGuards', floats(8), floats(8), { global: 8, n: 101 }), 'OUT_OF_RANGE', 'at least 58,');
});

test('a cached program and a binary are checked like their source', () =>
  needingBinaries(() => {
    const cache = scratch();
    vi.stubEnv('EASYCL_CACHE_DIR', cache);
    const build = () => freshCL().buildProgramFromString(SOURCE.split('\n')[0]);
    const [first, cached] = [build(), build()];
    const binary = first.getBinary();
    expect(cached.fromCache).toBe(true);
    for (const each of [first, cached, freshCL({ cache: false }).buildProgramFromBinary(binary)])
      expectError(
        () => launch('plain', floats(4), floats(8), { global: 8 }, each),
        'OUT_OF_RANGE',
        ':1 writes y[i] up to y[7]',
      );
  }));

test('a bound kernel is checked again when a scalar, a buffer or the size changes', () => {
  const [y, x, short] = [8, 16, 7].map((length) => cl.wrap(floats(length)));
  for (const buffer of [y, x, short]) buffer.copyToDevice();
  const step = program.kernel('guarded').inout(y).in(x).in(8).bind();
  const settle = () => range(3, () => step.run1d(16, 4));
  settle();
  for (let again = 0; again < 2; again++)
    expectError(() => step.set('n', 9).run1d(16, 4), 'OUT_OF_RANGE', 'at least 9,');
  step.run1d(8, 4);
  expectError(() => step.run1d(12, 4), 'OUT_OF_RANGE', 'at least 9,');
  step.set('n', 8);
  settle();
  expectError(() => step.set('y', short).run1d(16, 4), 'OUT_OF_RANGE', 'has 7 elements');
});

test.each([
  ['early', 6],
  ['chosen', 6],
  ['selected', 6],
  ['lane', 8],
  ['staged', 6],
])('%s may discard what it reads past the end, so it runs with one warning', (name, length) => {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  const y = new Float32Array(8);
  for (const n of [5, 6]) launch(name, y, floats(length), { global: 8, n });
  takeOclgrindReports();
  expect([...y.subarray(0, 6)]).toEqual([...floats(6)]);
  expect(warn.mock.calls).toEqual([
    [expect.stringContaining(`${name}, argument 1`), { type: 'EasyCLWarning', code: 'EASYCL_OVERREAD' }],
  ]);
});

test.each(['early', 'chosen', 'lane', 'deciding'])(
  '%s is refused where what it reads past the end reaches a write',
  (name) => {
    expectError(() => launch(name, floats(8), floats(6), { global: 8, n: 7 }), 'OUT_OF_RANGE', /argument 1 .* reads /);
  },
);

test.each([
  ['for (int s = n / 2; s > 0; s >>= 1) if (i < s) y[i + s] = 1;', 8],
  ['for (int s = n; s > 1; s = (s + 1) / 3) if (i == 0) y[s] = 1;', 9],
  ['for (int s = 1; s < n; s *= 2) if (i == 0) y[s] = 1;', 5],
  ['int j = 0; do if (i == 0) y[j] = 1; while (++j <= n);', 9],
  ['global float *p = n > 0 ? y : 0; if (p) p[i] = 1;', 4],
])('%s needs %i elements', (body, length) => {
  const source = `kernel void k(global float *y, int n) { int i = get_global_id(0); ${body} }`;
  const kernel = cl.buildKernelFromString(source, 'k');
  kernel.inout(floats(length)).in(8).run1d(4, 4);
  expectError(
    () =>
      kernel
        .inout(floats(length - 1))
        .in(8)
        .run1d(4, 4),
    'OUT_OF_RANGE',
    `at least ${length},`,
  );
});

test("a struct's fields are read anew at each launch, unless the kernel changes them", () => {
  const Info = struct({ inner: struct({ start: 'short' }), scale: 'float', dims: ['long', 2] });
  const body = 'for (int k = 0; k < info.dims[1]; k++) y[k + info.inner.start] = info.scale;';
  const sized = cl.buildProgramFromString(`${Info.declaration('Info')}
    kernel void fill(global float *y, Info info) { ${body} }
    kernel void changed(global float *y, Info info) { info.dims[1] /= 500; ${body} }`);
  const run = (name, y, count, start) =>
    sized
      .kernel(name)
      .inout(y)
      .in({ scale: 7, dims: [99, count], inner: { start } }, Info)
      .run1d(1);
  const y = floats(4);
  run('fill', y, 3, 1);
  expect([...y]).toEqual([1, 7, 7, 7]);
  expectError(() => run('fill', y, 4, 1), 'OUT_OF_RANGE', 'at least 5,');
  expectError(() => run('fill', y, 3, -1), 'OUT_OF_RANGE', 'from y[-1]');
  run('changed', y, 1000, 0);
  expect(y[0]).toBe(7);
});

test('a bool in a vector, and the missing lane of vload3, raise nothing', () => {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  const quiet = cl.buildProgramFromString(`
    #define HEAD(name) kernel void name(global float *y, global const float *x, int n) { int i = get_global_id(0);
    HEAD(mask) bool b = i > 0; int2 m = (int2)b; y[i] = x[i + m.x]; }
    HEAD(third) y[i] = vload3(i, x).hi.x; }`);
  const [x, y] = [Float32Array.from(range(12)), floats(4)];
  launch('mask', y, x.subarray(0, 4), { global: 4 }, quiet);
  expect([...y]).toEqual([0, 0, 1, 2]);
  launch('third', y, x, { global: 4 }, quiet);
  expect([...y]).toEqual([2, 5, 8, 11]);
  expect(warn).not.toHaveBeenCalled();
});
