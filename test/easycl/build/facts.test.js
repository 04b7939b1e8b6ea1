import { join } from 'node:path';
import { expect, test } from 'vitest';
import { elementwise, struct } from '../../../src/index';
import { MEM } from '../../../src/opencl/constants';
import { errorOf, expectError, range, scratch, sharedCL, spy, watchTransfers } from '../../support/helpers.js';

const cl = sharedCL();
const SOURCE = `
  #define I get_global_id(0)
  #define F(a) a##f
  void put(global float *p, float v) { *p = v; }
  global float *at(global float *p) { return p + I; }
  kernel void plain(global float *a, global float *b, global float *c) { c[I] = a[I] + b[I]; }
  kernel void row(global const float *a, global const float *b, global float *c) { global float *o = c + I; *o = a[I] + b[I]; }
  kernel void helper(global float *a, constant float *b, global float *c) { put(at(c), *at(a) + b[I] * F(1.0)); }
  #if defined(cl_khr_global_int32_base_atomics) && __OPENCL_VERSION__ >= 110
  kernel void conditional(global float *a, global float *b, global float *c)
  #else
  kernel void conditional(global float *c, global float *b, global float *a)
  #endif
  { c[I] = a[I] + b[I]; }
  #pragma clang diagnostic ignored "-Wincompatible-pointer-types-discards-qualifiers"
  kernel void split(global const float *x, global float *y) { y[I] = fract(x[I], &x[I]); }
  kernel void bump(global float *y) { y[I] += 1; }
  kernel void evens(global float *y) { if (I % 2 == 0) y[I] = 7; }
  kernel void twice(global float *y, global float *x) { y[I] = 2 * x[I]; }
  kernel void table(global int (*t)[2][2]) { t[I][1][0] = I + 5; }`;
const program = cl.buildProgramFromString(SOURCE);

function sumInPlace(kernel) {
  cl.pool.empty();
  const created = spy('clCreateBuffer').mockClear();
  const arrays = [Float32Array.of(1, 2), Float32Array.of(10, 20), new Float32Array(2)];
  kernel.in(arrays[0]).in(arrays[1]).out(arrays[2]).run1d(2);
  const inPlace = created.mock.calls.filter(([, flags]) => flags & MEM.USE_HOST_PTR).map((call) => call[3]);
  expect([...arrays[2]]).toEqual([11, 22]);
  expect(inPlace.map((array) => arrays.indexOf(array))).toEqual(cl.device.sharesHostMemory ? [0, 1, 2] : []);
  expect(kernel.parameters.map(({ mayRead, mayWrite }) => [mayRead, mayWrite])).toEqual([
    [true, false],
    [true, false],
    [false, true],
  ]);
}

test.each(['plain', 'row', 'helper', 'conditional'])(
  'the inputs of %s are proved unwritten, and used in place',
  (name) => sumInPlace(program.kernel(name)),
);

test('the same holds in the newest language that the device has', () => {
  const version = cl.device.version.startsWith('OpenCL 3') ? '3.0' : '1.2';
  sumInPlace(cl.buildKernelFromString(SOURCE.split('#pragma')[0], 'helper', `-cl-std=CL${version}`));
});

test('a kernel that pastes tokens can be split', () => {
  const c = new Float32Array(1000);
  program
    .kernel('helper')
    .in(c.map(() => 1))
    .in(c.map(() => 2))
    .out(c)
    .run1d(1000, 64);
  expect([...c]).toEqual(range(1000, () => 3));
});

test('in() leaves a const array unchanged when a built-in writes to it with no warning', () => {
  const [x, y] = [Float32Array.of(1.5), [0]];
  program.kernel('split').in(x).out(y).run1d(1);
  expect([x[0], y[0]]).toEqual([1.5, 0.5]);
});

test('a comment opener in a #warning hides nothing', async () => {
  const source =
    '#warning see lib/*.cl\nkernel void k(global int *y) { y[get_global_id(0)] = get_global_size(0); /* all */\n}';
  expectError(
    () => cl.buildKernelFromString(source, 'k', '-w').out(range(10)).run1d(10, 4),
    'UNEVEN_LAUNCH',
    'get_global_size',
  );
});

test('a buffer that the kernel writes is dirty even when passed with in(), and one that it only reads is not', () => {
  const [x, y] = [cl.array(Float32Array.of(1, 1)), cl.array(Float32Array.of(1, 1))];
  for (let run = 0; run < 3; run++) {
    program.kernel('bump').in(y).run1d(2);
    expect([y.isDeviceDirty(), ...y.read()]).toEqual([true, run + 2, run + 2]);
  }
  program.kernel('twice').args({ y, x }).run1d(2);
  expect([x.isDeviceDirty(), y.isDeviceDirty()]).toEqual([false, true]);
});

test('one array may be both arguments of args() and of elementwise', () => {
  const x = Float32Array.of(1, 2);
  program.kernel('twice').args({ y: x, x }).run1d(2);
  elementwise(cl, 'float *y, float *x', 'y[i] = 2 * x[i]')(x, x);
  expect([...x]).toEqual([4, 8]);
});

test('args() sends up no output that is wholly overwritten, and keeps the elements of one that is not', () => {
  const [y, transfers] = [[5, 5, 5], watchTransfers()];
  program
    .kernel('twice')
    .args({ y, x: [1, 2, 3] })
    .run1d(3);
  expect(transfers().up).toEqual(cl.device.sharesHostMemory ? [] : [12]);
  program
    .kernel('twice')
    .args({ y, x: [10, 20] })
    .run1d(2);
  program.kernel('evens').args({ y }).run1d(3);
  expect(y).toEqual([7, 40, 7]);
});

test('a read-only buffer fits a parameter without const that is never written', () => {
  const [x, y] = [cl.array(Float32Array.of(3), { access: 'readOnly' }), [0]];
  program.kernel('twice').out(y).in(x).run1d(1);
  expect(y).toEqual([6]);
  expectError(() => program.kernel('bump').in(x), 'ACCESS_DENIED');
});

test('a pointer to an array of arrays takes their numbers', () => {
  const t = new Int32Array(8);
  program.kernel('table').inout(t).run1d(2);
  expect([...t]).toEqual([0, 0, 5, 0, 0, 0, 6, 0]);
  expectError(() => program.kernel('table').inout(t).run1d(3), 'OUT_OF_RANGE', 'Pass at least 3 (12 values)');
});

test('a macro that returns is refused in elementwise, as a plain return is', () => {
  const make = (body, preamble) => errorOf(() => elementwise(cl, 'int *y', body, { preamble }));
  const { code, message } = make('if (i == 1) return; y[i] = 1', '');
  for (let build = 0; build < 2; build++)
    expect(make('if (i == 1) SKIP; y[i] = 1', '#define SKIP return')).toMatchObject({ code, message });
});

test("the compiler's word on its own macros decides, however many guesses were wrong", () => {
  const source = `
    #ifdef __SIZEOF_INT__
    #if __SIZEOF_INT__ == 4 && defined(__INT_MAX__) && !defined(__ENDIAN_BIG__)
    #if __INT_MAX__ > 40000
    #define TARGET y
    #endif
    #endif
    #endif
    #ifndef TARGET
    #define TARGET x
    #endif
    kernel void k(global int *x, global int *y) { TARGET[get_global_id(0)] = 1; }`;
  const built = cl.buildProgramFromString(source);
  expect([built.kernelNames, built.kernel('k').parameters.map(({ mayWrite }) => mayWrite)]).toEqual([
    ['k'],
    [false, true],
  ]);
});

test('a question that the compiler cannot answer fails no build', () => {
  const source = '#ifndef __SIZEOF_INT__\n#if M_PI > 3\n#endif\n#endif\nkernel void k(global int *y) { *y = 3; }';
  const y = [0];
  cl.buildKernelFromString(source, 'k').out(y).run1d(1);
  expect(y).toEqual([3]);
});

test('headers that are guarded at the place of the include build', () => {
  const guarded = (n) => `#ifndef G${n}\n#include "h${n}.h"\n#endif\n`;
  const header = (n) =>
    `#define G${n}\n${range(n, guarded).join('')}int f${n}(void) { return ${n ? `f${n - 1}() + ` : ''}1; }\n`;
  const files = Object.fromEntries(range(20, (n) => [`h${n}.h`, header(n)]));
  const folder = scratch({
    ...files,
    'k.cl': `${range(20, guarded).join('')}kernel void k(global int *y) { *y = f19(); }`,
  });
  const y = [0];
  cl.buildKernel(join(folder, 'k.cl'), 'k').out(y).run1d(1);
  expect(y).toEqual([20]);
});

const structs = cl.buildProgramFromString(`
  typedef struct { float b; int a; } Pair;
  typedef struct { bool on; Pair pairs[2]; float4 v; union { int i; float f; } u; } Big;
  kernel void byValue(Pair p, global float *y) { *y = p.b + p.a; }
  kernel void flip(global Big *all) { all->on = !all->on; all->v.y = all->pairs[1].a; }`);
const Pair = struct({ b: 'float', a: 'int' });

test('a struct whose fields differ is refused, by the name of the field', () => {
  const Swapped = struct({ a: 'int', b: 'float' });
  for (const given of [[Swapped.value({ a: 1, b: 2 })], [{ a: 1, b: 2 }, Swapped]])
    expectError(
      () => structs.kernel('byValue').in(...given),
      'ARGUMENT_TYPE',
      "a struct with float b at byte 4, but the kernel's Pair has float b at byte 0",
    );
  const Inner = struct({ on: 'bool', pairs: [struct({ b: 'float', a: 'float' }), 2], v: 'float4', u: 'int' });
  for (const given of [Inner.array(1), cl.array(Inner, 1)])
    expectError(
      () => structs.kernel('flip').inout(given),
      'ARGUMENT_TYPE',
      /float pairs\[0\]\.a at byte 8.*int pairs\[0\]\.a/,
    );
});

test('a struct with the same bytes may have other names, signs, groupings and spelled-out padding', () => {
  const Same = struct({
    on: 'bool',
    list: [Pair, 2],
    gap: ['uchar', 12],
    lanes: ['float', 4],
    f: 'float',
    rest: ['uint', 3],
  });
  const all = Same.array(1);
  all.set(0, {
    ...all.get(0),
    list: [
      { b: 0, a: 0 },
      { b: 0, a: 9 },
    ],
  });
  structs.kernel('flip').inout(all).run1d(1);
  expect(all.get(0)).toMatchObject({ on: true, lanes: [0, 9, 0, 0] });
  expect(Same.declaration('S')).toContain('bool on;');
  expectError(() => all.set(0, { ...all.get(0), on: 2 }), 'ARGUMENT_TYPE', 'true or false');
});
