// Every driver, a group, both shapes and every kind of array are held to one result: that of the code's JavaScript twin.
import fc from 'fast-check';
import { afterAll, describe, expect, test } from 'vitest';
import { DeviceGroup, elementwise, filter, reduction, scan, struct } from '../../src/index';
import { range, sharedCLForManyBuilds } from '../support/helpers.js';
import { call, expressionOf, sampleBodies } from './programs.js';

const cl = sharedCLForManyBuilds();
const group = DeviceGroup.create([cl.device, cl.device]);
afterAll(() => group.dispose());

const MINUS_ONE = 2n ** 64n - 1n;
const KINDS = {
  plain: (values) => [...values],
  typed: (values) => Uint32Array.from(values),
  device: (values) => cl.array(Uint32Array.from(values)),
};
const Padded = struct({ tag: 'uchar', total: 'ulong', last: 'uint' });
const STRUCT_KINDS = { host: (values) => Padded.array(values), device: (values) => cl.array(Padded.array(values)) };

const forCalls = (check) => fc.assert(fc.property(call, check), { numRuns: 4, endOnFailure: true });

test('random kernels give one result on plain, typed and device arrays, alone and in a group', () => {
  const bodies = sampleBodies(2);
  const parameters = 'uint a, ulong minusOne, global const uint *x, global uint *y';
  const source = bodies
    .map(({ code }, at) => `kernel void k${at}(${parameters}) { size_t i = get_global_id(0); ${code} }`)
    .join('\n');
  const program = cl.buildProgramFromString(source);
  bodies.forEach(({ code, run }, at) => {
    const [alone, divided] = [program.kernel(`k${at}`), group.buildKernelFromString(source, `k${at}`)];
    const ways = [...Object.keys(KINDS).map((kind) => [alone, kind]), [divided, 'plain'], [divided, 'typed']];
    forCalls(({ a, x, y }) => {
      for (const [kernel, kind] of ways) {
        const output = KINDS[kind](y);
        kernel.in(a).in(MINUS_ONE).in(KINDS[kind](x)).out(output).run1d(y.length, 1);
        expect([...output], `${code} on ${kind} arrays`).toEqual(run(a, x, y));
      }
    });
  });
});

test('a kernel that skips some padded structs keeps those, on the host, on the device and in a group', () => {
  const [{ code, value }] = fc.sample(expressionOf('a', 'v'), 1);
  const source = `${Padded.declaration('Padded')}
    kernel void k(uint a, global const uint *x, global Padded *y) {
      size_t i = get_global_id(0);
      uint v = x[i];
      if (v & 1) y[i] = (Padded){ v, y[i].total + ${code}, v };
    }`;
  const [alone, divided] = [cl, group].map((each) => each.buildKernelFromString(source, 'k'));
  forCalls(({ a, x, y }) => {
    const before = y.map((v) => ({ tag: 9, total: BigInt(v), last: 9 }));
    const changed = (v, i) => ({ tag: v & 255, total: BigInt(y[i] + value({ a, v })), last: v });
    for (const [kernel, kind] of [
      [alone, 'host'],
      [alone, 'device'],
      [divided, 'host'],
    ]) {
      const output = STRUCT_KINDS[kind](before);
      kernel.in(a).in(x).out(output).run1d(x.length, 1);
      expect([...output]).toEqual(x.map((v, i) => (v & 1 ? changed(v, i) : before[i])));
    }
  });
});

describe.each(['cpu', 'gpu'])('in the %s shape, random code gives one result on every kind of array', (shape) => {
  const [change, result] = fc.sample(expressionOf('a', 'v'), 2);
  /** An expression that changes the parameter `a` before it reads it. */
  const changing = (element) => `({ uint v = ${element}; a = ${change.code}; ${result.code}; })`;
  const changed = (a, v) => result.value({ a: change.value({ a, v }), v });

  test('for elementwise', () => {
    for (const { code, run } of sampleBodies(1)) {
      const apply = elementwise(cl, 'uint a, ulong minusOne, raw const uint *x, uint *y', code, { shape });
      forCalls(({ a, x, y }) => {
        for (const make of Object.values(KINDS)) {
          const output = make(y);
          apply(a, MINUS_ONE, make(x), output);
          expect([...output], code).toEqual(run(a, x, y));
        }
      });
    }
  });

  test('for a reduction to a padded struct', () => {
    const total = reduction(cl, {
      shape,
      type: Padded,
      preamble: Padded.declaration('Padded'),
      params: 'uint a, const uint *x',
      map: `(Padded){ x[i], ${changing('x[i]')}, x[i] }`,
      combine: '(Padded){ a.tag ^ b.tag, a.total + b.total, max(a.last, b.last) }',
      identity: '(Padded){ 0, 0, 0 }',
    });
    forCalls(({ a, x }) => {
      const expected = {
        tag: x.reduce((all, v) => all ^ (v & 255), 0),
        total: BigInt(x.reduce((all, v) => all + changed(a, v), 0)),
        last: Math.max(...x),
      };
      for (const make of Object.values(KINDS)) expect(total(a, make(x))).toEqual(expected);
    });
  });

  test('for a scan of padded structs over a range', () => {
    const prefix = scan(cl, {
      shape,
      type: Padded,
      preamble: Padded.declaration('Padded'),
      combine: '(Padded){ a.tag + b.tag, a.total + b.total, a.last * b.last }',
      identity: '(Padded){ 0, 0, 1 }',
    });
    forCalls(({ x }) => {
      const [values, start] = [x.map((v) => ({ tag: v & 255, total: BigInt(v), last: (v | 1) >>> 0 })), x.length >> 2];
      const expected = [...values];
      for (const i of range(x.length).slice(start + 1)) {
        const [p, q] = [expected[i - 1], values[i]];
        expected[i] = { tag: (p.tag + q.tag) & 255, total: p.total + q.total, last: Math.imul(p.last, q.last) >>> 0 };
      }
      for (const make of Object.values(STRUCT_KINDS)) {
        const array = make(values);
        prefix.with({ range: [start, x.length] })(array);
        expect([...array]).toEqual(expected);
      }
    });
  });

  test('for filter', () => {
    const keep = filter(cl, { shape, type: 'uint', params: 'uint a', keep: `(${changing('x')} ^ x) & 16` });
    forCalls(({ a, x, y }) => {
      const kept = x.filter((v) => (changed(a, v) ^ v) & 16);
      for (const make of Object.values(KINDS)) {
        const output = make(y);
        expect([keep(make(x), output, a), [...output]]).toEqual([kept.length, [...kept, ...y.slice(kept.length)]]);
      }
    });
  });
});
