// Random pieces of OpenCL C, each with a JavaScript twin. All arithmetic is on `uint`, so every driver must agree exactly.
import fc from 'fast-check';

const OPERATORS = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': Math.imul,
  '^': (a, b) => a ^ b,
  '|': (a, b) => a | b,
};

/** An expression in these variables. `value` takes an object of their values. */
export function expressionOf(...names) {
  const variable = fc.constantFrom(...names).map((name) => ({ code: name, value: (scope) => scope[name] }));
  const constant = fc.constantFrom(1, 7, 2 ** 31, 2 ** 32 - 3).map((n) => ({ code: `${n}u`, value: () => n }));
  const joined = (left, right) =>
    fc.tuple(left, fc.constantFrom(...Object.keys(OPERATORS)), right).map(([a, operator, b]) => ({
      code: `(${a.code} ${operator} ${b.code})`,
      value: (scope) => OPERATORS[operator](a.value(scope), b.value(scope)) >>> 0,
    }));
  return joined(joined(variable, constant), joined(variable, variable));
}

/** Ways to read a neighbour of element `i`. All but the first reach the one before through unsigned wrap. */
const NEIGHBOURS = [
  { code: 'x[i]', back: 0 },
  { code: '(i > 0 ? x[i + (size_t)-1] : 0)', back: 1 },
  { code: '(i > 0 ? x[(uint)i + 0xffffffffu] : 0)', back: 1 },
  { code: '(i > 0 ? x[i + minusOne] : 0)', back: 1 },
];

/** Which elements of the output are left as they are. */
const SKIPS = [
  { code: 'true', writes: () => true },
  { code: 'i % 3 != 1', writes: ({ i }) => i % 3 !== 1 },
  { code: 'v & 4', writes: ({ v }) => (v & 4) !== 0 },
];

/**
 * Statements for element `i`, with the parameters `uint a, ulong minusOne, x, y`. They change `a`, may read `y`, and may skip it.
 * `run` does the same to all elements of plain arrays.
 */
const bodyReading = (neighbour) =>
  fc
    .tuple(
      fc.constantFrom(...SKIPS),
      expressionOf('a', 'v'),
      fc.oneof(expressionOf('a', 'v'), expressionOf('a', 'v', 'y[i]')),
    )
    .map(([skip, change, result]) => ({
      code: `uint v = ${neighbour.code}; a = ${change.code}; if (${skip.code}) y[i] = ${result.code};`,
      run: (given, x, y) =>
        y.map((old, i) => {
          const v = x[i - neighbour.back] ?? 0;
          const a = change.value({ a: given, v });
          return skip.writes({ i, v }) ? result.value({ a, v, 'y[i]': old }) : old;
        }),
    }));

/** `count` random bodies for each way to read a neighbour. */
export const sampleBodies = (count) =>
  NEIGHBOURS.flatMap((neighbour, at) => fc.sample(bodyReading(neighbour), count * (at + 1)).slice(-count));

/** One call: a scalar, and two arrays of one length. */
export const call = fc.constantFrom(1, 67, 300).chain((length) => {
  const uint = fc.noBias(fc.integer({ min: 0, max: 2 ** 32 - 1 }));
  const array = fc.array(uint, { minLength: length, maxLength: length });
  return fc.record({ a: uint, x: array, y: array });
});
