import fc from 'fast-check';
import { expect, test } from 'vitest';
import { struct } from '../../src/index';
import { halfToNumber, numberToHalf } from '../../src/layout/half';
import { expectError, range, sharedCL, widestFloat } from '../support/helpers.js';

const cl = sharedCL();

test("random layouts have the compiler's offsets, sizes and alignments", () => {
  const scalar = fc.constantFrom(
    'char',
    'uchar',
    'short',
    'ushort',
    'int',
    'uint',
    'long',
    'ulong',
    'float',
    widestFloat(cl).type,
  );
  const { layout } = fc.letrec((tie) => ({
    field: fc.oneof(
      { maxDepth: 3 },
      fc.tuple(scalar, fc.constantFrom('', '', '', 2, 3, 4, 8, 16)).map((parts) => parts.join('')),
      fc.tuple(tie('field'), fc.integer({ min: 1, max: 3 })),
      tie('layout'),
    ),
    layout: fc
      .tuple(fc.array(tie('field'), { minLength: 1, maxLength: 5 }), fc.boolean())
      .map(([fields, packed]) => struct(Object.fromEntries(fields.map((field, at) => [`f${at}`, field])), { packed })),
  }));
  const layouts = fc.sample(layout, 150);
  const questions = layouts.flatMap(({ size, alignment, offsets }, n) => [
    [`sizeof(S${n})`, size],
    [`__alignof__(S${n})`, alignment],
    ...Object.entries(offsets).map(([name, offset]) => [`__builtin_offsetof(S${n}, ${name})`, offset]),
  ]);
  const source = `${layouts.map((each, n) => each.declaration(`S${n}`)).join('')}
    constant int answers[] = { ${questions.map(([question]) => question)} };
    kernel void k(global int *y) { y[get_global_id(0)] = answers[get_global_id(0)]; }`;
  const answers = new Int32Array(questions.length);
  cl.buildKernelFromString(source, 'k').out(answers).run1d(answers.length);
  expect(questions.map(([question], at) => [question, answers[at]])).toEqual(questions);
});

test('a value that does not fit is named by its path, and changes nothing', () => {
  const Pair = struct({ a: 'int', inner: struct({ v: ['uchar2', 1] }) });
  const good = { a: 1, inner: { v: [[2, 3]] } };
  const pairs = Pair.array([good]);
  expectError(
    () => pairs.set(0, { a: 9, inner: { v: [[2, 256]] } }),
    'OUT_OF_RANGE',
    'set, at .inner.v[0][1]: got 256',
  );
  expectError(() => Pair.array([good, { inner: good.inner }]), 'ARGUMENT_TYPE', 'at [1].a: got undefined');
  expectError(() => pairs.set(0, { ...good, b: 1 }), 'ARGUMENT_TYPE', 'unknown field "b"');
  expectError(() => pairs.get(1), 'OUT_OF_RANGE');
  expect(pairs.get(0)).toEqual(good);
});

test('names and types that are not C are refused', () => {
  for (const fields of [{}, { 'a; int b': 'int' }, { global: 'int' }, { a: 'float5' }, { a: ['int', 0] }]) {
    expectError(() => struct(fields), 'INVALID_VALUE');
  }
  expectError(() => struct({ a: 'int' }).declaration('S; int x'), 'INVALID_VALUE');
});

test('half conversion agrees with the device', () => {
  const x = Float32Array.from([
    ...fc.sample(fc.float({ min: -70000, max: 70000, noNaN: true }), 200),
    ...range(300, (i) => 2 ** ((i % 40) - 25) * (1 + i / 2048)),
  ]);
  const [bits, back] = [new Uint16Array(x.length), new Float32Array(x.length)];
  const source = `kernel void k(global const float *x, global half *h, global float *y) {
    size_t i = get_global_id(0); vstore_half_rte(x[i], i, h); y[i] = vload_half(i, h); }`;
  cl.buildKernelFromString(source, 'k').in(x).out(bits).out(back).run1d(x.length);
  expect(Uint16Array.from(x, numberToHalf)).toEqual(bits);
  expect(Float32Array.from(bits, halfToNumber)).toEqual(back);
});
