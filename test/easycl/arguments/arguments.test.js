import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { struct, sum } from '../../../src/index';
import { STATUS } from '../../../src/opencl/constants';
import { quirksOf } from '../../../src/opencl/quirks';
import { driver, expectError, freshCL, needing, SAXPY, sharedCL, spy, widestFloat } from '../../support/helpers.js';

const wide = widestFloat(sharedCL());
const Inner = struct({ flag: 'char', weight: wide.type });
const Body = struct({ id: 'int', position: 'float3', history: ['float', 2], inner: Inner, big: 'ulong' });
const Tight = struct({ b: 'int', a: 'char' }, { packed: true });
const body = (id) => ({ id, position: [1, 2, 3], history: [4, 5], inner: { flag: -6, weight: 0.1 }, big: 2n ** 63n });

const SOURCE = `
  ${Body.declaration('Body')}
  typedef struct __attribute__((packed)) { int b; char a; } Tight;
  #if WIDE
  typedef ${wide.type} real;
  #else
  typedef short real;
  #endif
  typedef global const real *reals;
  typedef ushort3 triple;
  enum Mode { OFF, ON, BACK = -1 };
  struct Opaque;
  kernel void integers(char a, uchar b, short c, ushort d, int e, uint f, long g, ulong h, global long *y) {
    y[0] = a; y[1] = b; y[2] = c; y[3] = d; y[4] = e; y[5] = f; y[6] = g; y[7] = h;
  }
  kernel void named(real a, reals x, enum Mode mode, triple t, global real (*rows)[2], global struct Opaque *p, global real *y) {
    y[0] = a * x[0]; y[1] = mode; y[2] = t.z; y[3] = rows[1][0]; y[4] = p == 0;
  }
  kernel void vectors(float3 by, long2 l, global float3 *v) { v[get_global_id(0)] += by + (float)l.y; }
  kernel void halves(global const half *x, global half *y) { size_t i = get_global_id(0); vstore_half(vload_half(i, x) * 2, i, y); }
  kernel void increment(int n, global uint *x) { if (get_global_id(0) < n) x[get_global_id(0)]++; }
  kernel void bodies(Body by, Tight tight, global const Body *x, global Body *y) {
    size_t i = get_global_id(0);
    y[i] = x[i]; y[i].id += by.id + tight.b; y[i].position += by.position; y[i].inner.weight += by.inner.weight;
  }
  kernel void mixed(float a, constant float *c, global const float *x, local float *t, global float *y) {
    t[0] = a * c[0]; y[0] += t[0] * x[0];
  }`;

describe.each([
  ['from source', false],
  ['from the cache', true],
])('%s', (_, fromCache) => {
  const cl = sharedCL();
  const program = cl.buildProgramFromString(SOURCE, '-D WIDE=1');
  const kernel = (name) => program.kernel(name);
  const integers = (values) => values.reduce((chain, value) => chain.in(value), kernel('integers'));
  const LOWEST = [-128, 0, -32768, 0, -(2 ** 31), 0, -(2n ** 63n), 0n];
  const HIGHEST = [127, 255, 32767, 65535, 2 ** 31 - 1, 2 ** 32 - 1, 2n ** 63n - 1n, 2n ** 64n - 1n];

  test('the program comes from where it should', () => expect(program.fromCache).toBe(fromCache));

  test('every integer type takes its whole range, and nothing outside it', () => {
    for (const values of [LOWEST, HIGHEST, [true, false, 1n, 2, -0, 3, -(2 ** 53) + 1, 4]]) {
      const y = new BigInt64Array(8);
      integers(values).out(y).run1d(1);
      expect(y).toEqual(BigInt64Array.from(values, BigInt));
    }
    LOWEST.forEach((lowest, at) => {
      for (const wrong of [BigInt(lowest) - 1n, BigInt(HIGHEST[at]) + 1n, 0.5, NaN, Infinity, 2 ** 53]) {
        expectError(() => integers(LOWEST.with(at, wrong)), 'OUT_OF_RANGE', `argument ${at}`);
      }
      for (const wrong of ['1', null, undefined, [1]])
        expectError(() => integers(LOWEST.with(at, wrong)), 'ARGUMENT_TYPE');
    });
  });

  test('a float takes infinities and NaN, but not a number that would overflow', () => {
    const saxpy = cl.buildKernel(SAXPY, 'saxpy');
    for (const a of [Infinity, NaN, 0, -0]) {
      const y = [-0];
      saxpy.in(a).in([1]).inout(y).run1d(1);
      expect(y).toEqual([a]);
    }
    expectError(() => saxpy.in(1e39), 'OUT_OF_RANGE', 'The largest float');
  });

  test('typedefs, enums and null resolve as the compiler resolved them', () => {
    const y = new wide.Array(5);
    kernel('named').in(0.1).in(wide.Array.of(3)).in(-1).in([1, 2, 3]).in([1, 2, 7, 4]).in(null).out(y).run1d(1);
    expect([...y]).toEqual([wide.round(wide.round(0.1) * 3), -1, 3, 7, 1]);
    expect(kernel('named').parameters[0]).toMatchObject({
      declaration: 'real a',
      type: wide.type,
      size: y.BYTES_PER_ELEMENT,
    });
    expectError(() => kernel('named').in(1).in(new Int16Array(1)), 'ARGUMENT_TYPE', `Pass a ${wide.Array.name}`);
    expect(cl.buildProgramFromString(SOURCE).kernel('named').parameters[0].type).toBe('short');
  });

  test('vectors go by value and in buffers, where 3 is padded to 4', () => {
    const [flat, nested] = [
      Float32Array.of(1, 2, 3, 0, 4, 5, 6, 0),
      [
        [1, 2, 3],
        [4, 5, 6],
      ],
    ];
    for (const v of [flat, nested]) kernel('vectors').in([10, 20, 30]).in([0n, 100]).inout(v).run1d(2);
    expect(nested).toEqual([
      [111, 122, 133],
      [114, 125, 136],
    ]);
    expect([...flat].filter((_, at) => at % 4 < 3)).toEqual(nested.flat());
    expectError(() => kernel('vectors').in([1, 2]), 'ARGUMENT_TYPE', 'Pass an array of 3.');
    expectError(() => kernel('vectors').in([1, 2, 3]).in([1, 0.5]), 'OUT_OF_RANGE', 'at [1]');
    expectError(() => kernel('vectors').in([1, 2, 3]).in([1, 2]).in(new Float32Array(6)), 'ARGUMENT_TYPE', 'padded');
  });

  test('half pointers take bits, or plain numbers', () => {
    const [bits, numbers] = [new Uint16Array(1), [0, 0, 0]];
    kernel('halves').in(Uint16Array.of(0x3c00)).out(bits).run1d(1);
    kernel('halves')
      .in([1.5, -(2 ** -24), 2049])
      .out(numbers)
      .run1d(3);
    expect([bits[0], numbers]).toEqual([0x4000, [3, -(2 ** -23), 4096]]);
    expectError(() => kernel('halves').in(new Float32Array(1)), 'ARGUMENT_TYPE', 'Uint16Array or a Float16Array');
  });

  test('every kind of memory works, and only its own bytes change', () => {
    const views = [
      (buffer) => new Uint32Array(buffer, 4, 2),
      (buffer) => new Int32Array(buffer, 4, 2),
      (buffer) => new DataView(buffer, 4, 8),
      (buffer) => Buffer.from(buffer, 4, 8),
    ];
    for (const Memory of [ArrayBuffer, SharedArrayBuffer]) {
      const buffer = new Memory(16);
      for (const view of views) kernel('increment').in(2).inout(view(buffer)).run1d(2);
      kernel('increment').in(4).inout(buffer).run1d(4);
      expect([...new Uint32Array(buffer)]).toEqual([1, 5, 5, 1]);
    }
    const odd = Buffer.alloc(5).subarray(1);
    kernel('increment').in(1).inout(odd).run1d(1);
    expect([...odd]).toEqual([1, 0, 0, 0]);
    for (const wrong of [
      new Uint16Array(2),
      new Uint8Array(4),
      new Float32Array(1),
      new ArrayBuffer(6),
      Object.freeze([1]),
    ]) {
      expectError(() => kernel('increment').in(1).inout(wrong), 'ARGUMENT_TYPE');
    }
  });

  test('a plain array is checked, converted and filled in place', () => {
    const [x, y] = [[1, 2], new Array(8)];
    kernel('increment').in(2).inout(x).run1d(2);
    integers(HIGHEST).out(y).run1d(1);
    expect([x, y]).toEqual([[2, 3], HIGHEST.with(7, -1)]);
    expectError(() => kernel('increment').in(2).inout([1, -1]).run1d(2), 'OUT_OF_RANGE', 'at [1]: got -1');
  });

  test('empty arrays and a size of 0 do nothing', () => {
    const x = [5];
    kernel('increment').in(1).out(x).run1d(0, 64);
    expect(x).toEqual([5]);
    for (const empty of [[], new Uint32Array(0), cl.arrayInt(0), cl.wrap(new Int32Array(0)).copyToDevice()]) {
      for (const n of [0, 4]) kernel('increment').in(0).inout(empty).run1d(n);
      expect(empty).toHaveLength(0);
    }
  });

  test('a detached buffer is an error, whenever it was detached', () => {
    const x = new Uint32Array(4);
    const [chain, wrapper] = [kernel('increment').in(4).inout(x), cl.wrap(x)];
    structuredClone(x.buffer, { transfer: [x.buffer] });
    for (const use of [
      () => chain.run1d(4),
      () => chain.in(4).in(x),
      () => chain.in(4).in(x.buffer),
      () => wrapper.copyToDevice(),
      () => cl.array(x),
    ]) {
      expectError(use, 'DETACHED');
    }
  });

  test('structs go by value, in host arrays, wrapped and in CLArrays', () => {
    const run = (x, y) =>
      kernel('bodies')
        .in(Body.value(body(10)))
        .in({ a: 1, b: 100 }, Tight)
        .in(x)
        .out(y)
        .run1d(2);
    const x = Body.array([body(1), body(2)]);
    const [host, wrapper, array] = [Body.array(2), cl.wrap(Body.array(2)), cl.array(Body, 2)];
    run(x, host);
    run(cl.array(x), wrapper);
    run(cl.wrap(x).copyToDevice(), array);
    const expected = [111, 112].map((id) => ({
      ...body(id),
      position: [2, 4, 6],
      inner: { flag: -6, weight: wide.round(0.2) },
    }));
    for (const result of [host, wrapper.copyToHost().host, array.read()]) expect([...result]).toEqual(expected);
    array.set(0, body(7));
    kernel('bodies')
      .in(body(1), Body)
      .in(Tight.value({ a: 0, b: 0 }))
      .in(array)
      .inout(host)
      .run1d(1);
    expect([host.get(0).id, host.get(1).id]).toEqual([8, 112]);
  });

  test("a struct whose size differs from the compiler's is refused", () => {
    const chain = () => kernel('bodies').in(body(0), Body);
    const loose = struct({ b: 'int', a: 'char' }).value({ a: 0, b: 0 });
    expectError(() => chain().in(loose), 'ARGUMENT_TYPE', "a struct of 8 bytes, but the compiler's Tight has 5");
    expectError(() => chain().in(3), 'ARGUMENT_TYPE', 'Describe Tight with struct');
    expectError(() => chain().in({ a: 0, b: 0 }, Tight).in(Inner.array(8)), 'ARGUMENT_TYPE', `Body has ${Body.size}`);
    expectError(
      () => chain().in({ a: 0, b: 0 }, Tight).in(new Float32Array(20)),
      'ARGUMENT_TYPE',
      'struct({ ... }).array()',
    );
  });

  test('args() says that it takes names, when it is given an array', () => {
    const kernel = cl.buildKernelFromString('kernel void one(global float *x) { x[0] = 1; }', 'one');
    for (const array of [[1], new Float32Array(1), cl.arrayFloat(1)])
      expect(() => kernel.args(array)).toThrow('one: args() must be an object, with a value for each parameter name');
  });

  test('args() takes arguments by name', () => {
    const values = { y: [1], t: 1, x: [5], c: [3], a: 2 };
    kernel('mixed').args(values).run1d(1);
    expect(values.y).toEqual([31]);
    expectError(() => kernel('mixed').args({ ...values, z: 1 }), 'ARGUMENT_COUNT', 'has no parameter "z"');
    expectError(() => kernel('mixed').args({ a: 1, t: 1 }), 'ARGUMENT_COUNT', 'is missing c, x, y');
    expectError(() => kernel('mixed').in(1).args(values), 'ARGUMENT_COUNT', 'Do not mix');
  });

  test('bind() keeps its arguments, and set() changes one', () => {
    const [mixed, x, y] = [kernel('mixed'), Float32Array.of(1), cl.arrayFloat(1)];
    const step = mixed.in(1).in([1]).in(x).local(1).inout(y).bind();
    step.run1d(1);
    mixed.args({ a: 9, c: [9], x: [9], t: 1, y: [9] }).run1d(1);
    x[0] = 10;
    step.run1d(1);
    expectError(() => step.set('a', 'x'), 'ARGUMENT_TYPE', 'argument 0');
    step.set('a', 10).set('t', 2).run1d(1);
    step.set(1, [10]).run1d(1);
    expect(y.get(0)).toBe(1111);
  });

  test('an explicit type must agree with a known one', () => {
    expectError(() => kernel('increment').in(3, 'uint'), 'ARGUMENT_TYPE', 'The kernel declares int');
    expectError(() => kernel('increment').in(3, 'integer'), 'ARGUMENT_TYPE', "such as 'uint'");
  });
});

test('a field at an odd offset of a packed struct arrives by value, or is refused', () => {
  const [cl, Odd, y] = [freshCL(), struct({ a: 'char', b: 'int' }, { packed: true }), [0]];
  const kernel = cl.buildKernelFromString(
    `${Odd.declaration('Odd')} kernel void k(Odd odd, global int *y) { *y = odd.b; }`,
    'k',
  );
  return needing(!quirksOf(cl.device).misreadsPackedValues, 'would misread', () => {
    kernel.in({ a: 1, b: 100 }, Odd).out(y).run1d(1);
    expect(y).toEqual([100]);
  });
});

test('a macro defined after a typedef does not change what the typedef was', () => {
  const source = 'typedef short T; kernel void k(T a) {}\n#define T double\n#define short double\n#define uint float';
  expect(freshCL().buildKernelFromString(source, 'k').parameters[0].type).toBe('short');
});

test('on a driver that reports no signatures, they come from the source', () => {
  const source = `typedef struct { int a; float b; } P; typedef ${wide.type} real; enum E { A, B };
    kernel void k(real a, unsigned n, enum E e, P p, global const float4 *x, constant P *q, local short *t, global real *y,
      read_only image2d_t image, sampler_t how) { y[get_global_id(0)] = a + n + e + p.b; }`;
  const reported = freshCL({ cache: false }).buildKernelFromString(source, 'k').parameters;
  spy('clGetKernelArgInfo').mockReturnValue(STATUS.KERNEL_ARG_INFO_NOT_AVAILABLE);
  const cl = freshCL({ cache: false });
  expect(cl.buildKernelFromString(source, 'k').parameters).toEqual(reported);
  const [saxpy, y] = [cl.buildKernel(SAXPY, 'saxpy'), [1]];
  saxpy.in(2, 'float').in([10]).inout(y).run1d(1);
  expectError(() => saxpy.args({ a: 2, x: [1, 2], y }).run1d(2), 'OUT_OF_RANGE');
  expect([y[0], sum(cl, Int32Array.of(3, 4))]).toEqual([21, 7]);
});

test('where neither the driver nor the source gives signatures, numbers need their type', () => {
  spy('clGetKernelArgInfo').mockReturnValue(STATUS.KERNEL_ARG_INFO_NOT_AVAILABLE);
  const saxpy = freshCL({ cache: false }).buildKernelFromString(
    `#pragma push_macro("A")\n${readFileSync(SAXPY)}`,
    'saxpy',
  );
  const y = Float32Array.of(1);
  expectError(() => saxpy.in(2), 'ARGUMENT_TYPE', "in(3, 'uint')");
  const step = saxpy.in(2, 'float').in(Float32Array.of(10)).inout(y).bind();
  step.run1d(1);
  step.set(0, 30).run1d(1);
  expect(y[0]).toBe(321);
});

test('a parameter or a kernel may be named like a built-in function', () => {
  const name = driver === 'oclgrind' ? 'k' : 'dot'; // Oclgrind does not let a kernel overload a built-in.
  const source = `kernel void ${name}(int step, global int *length) { length[get_global_id(0)] = step + get_local_id(0); }`;
  for (const cl of [freshCL(), freshCL()]) {
    const [kernel, length] = [cl.buildKernelFromString(source, name), [0, 0, 0]];
    kernel.args({ step: 5, length }).run1d(3, 3);
    expect(length).toEqual([5, 6, 7]);
    expectError(() => kernel.args({ step: 5, length }).run1d(3, 2), 'UNEVEN_LAUNCH', 'get_local_id');
  }
});
