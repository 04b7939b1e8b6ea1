import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { random } from '../../src/index';
import { driver, expectError, needingDouble, sharedCLForManyBuilds } from '../support/helpers.js';
import { blockOf, expectedRandom, KNOWN_ANSWERS, philox } from '../support/philox.js';

const cl = sharedCLForManyBuilds();
const INTEGERS = [
  Int8Array,
  Uint8Array,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  BigInt64Array,
  BigUint64Array,
];
const call = fc.record({
  length: fc.oneof(fc.nat(9), fc.nat(400)),
  seed: fc.oneof(fc.maxSafeNat(), fc.bigInt(0n, 2n ** 64n - 1n)),
  ends: fc.option(fc.tuple(fc.nat(), fc.nat()), { freq: 2 }),
  isOnDevice: fc.boolean(),
});

function checkCalls(types, options, tolerance = 0) {
  const property = fc.property(fc.constantFrom(...types), call, (Type, { length, seed, ends, isOnDevice }) => {
    const range = ends?.map((end) => end % (length + 1)).sort((a, b) => a - b);
    // The view is aligned for its element only, and has a neighbour on each side that must not change.
    const whole = Type.from({ length: length + 2 }, () => '7');
    const [expected, view] = [whole.slice(), whole.subarray(1, -1)];
    const values = expectedRandom(Type, length, seed, options.distribution);
    expected.set(values.subarray(...(range ?? [])), 1 + (range?.[0] ?? 0));
    const out = isOnDevice ? cl.array(view) : view;
    random(cl, out, { ...options, seed, range });
    if (isOnDevice) view.set(out.read());
    expect(whole.findIndex((value, i) => !(Math.abs(Number(value - expected[i])) <= tolerance))).toBe(-1);
  });
  const examples = [0, 1, 131].map((length) => [types[0], { length, seed: 2n ** 64n - 1n }]);
  fc.assert(property, { numRuns: 12 + 3 * types.length, examples });
}

const checkDoubles = (options, tolerance) =>
  needingDouble(cl, () => {
    // A refusal inside the property would come out as fast-check's own error.
    random(cl, new Float64Array(0), { seed: 0 });
    checkCalls([Float64Array], options, tolerance);
  });

test('the reference gives the published answers', () => {
  for (const { counter, key, result } of KNOWN_ANSWERS) expect(philox(counter, key)).toEqual(result);
});

describe.each(['cpu', 'gpu'])('the %s shape', (shape) => {
  test('integers of every width get the raw bits', () => checkCalls(INTEGERS, { shape }));
  test('uniform floats are exactly those of the reference', () => checkCalls([Float32Array], { shape }));
  test('so are uniform doubles', () => checkDoubles({ shape }));

  test('a long array has the right block in every part', () => {
    const out = new Uint32Array(driver === 'oclgrind' ? 17_000 : 3_000_000);
    random(cl, out, { seed: 0, shape });
    expect([...out.subarray(0, 4)]).toEqual(KNOWN_ANSWERS[0].result);
    for (let block = out.length / 4 - 1; block >= 0; block -= 251)
      expect([...out.subarray(4 * block, 4 * block + 4)]).toEqual(blockOf(0, block));
    expect(out.indexOf(0)).toBe(-1);
  });
});

test('normal floats are those of the reference', () => checkCalls([Float32Array], { distribution: 'normal' }, 1e-5));
test('normal doubles are those of the reference', () => checkDoubles({ distribution: 'normal' }, 1e-13));

test('normal values have the moments of the normal distribution', () => {
  const out = new Float32Array(driver === 'oclgrind' ? 4000 : 400_000);
  random(cl, out, { seed: 5, distribution: 'normal' });
  const moment = (power) => out.reduce((total, value) => total + value ** power, 0) / out.length;
  const errors = [moment(1), (moment(2) - 1) / Math.sqrt(2), (moment(4) - 3) / Math.sqrt(96)];
  expect(Math.max(...errors.map(Math.abs)) * Math.sqrt(out.length)).toBeLessThan(4);
});

test('the asynchronous form gives the same values, and rejects a wrong call', async () => {
  const out = new Float32Array(50);
  await random.async(cl, out, { seed: 3, queue: cl.newQueue() });
  expect(out).toEqual(expectedRandom(Float32Array, 50, 3));
  await expect(Promise.resolve(random.async(cl, out, { seed: -1 }))).rejects.toThrow('random: seed');
});

test('a wrong call says what is wrong, and changes nothing', () => {
  const out = new Int32Array(4);
  for (const seed of [undefined, -1, 0.5, NaN, 2 ** 53, '1', -1n, 2n ** 64n])
    expectError(() => random(cl, out, { seed }), 'INVALID_VALUE', 'random: seed must be a whole number');
  expectError(() => random(cl, out), 'INVALID_VALUE', 'random: seed');
  expectError(() => random(cl, out, { seed: 1, distribution: 'gauss' }), 'INVALID_VALUE', 'random: distribution');
  expectError(() => random(cl, out, { seed: 1, distribution: 'normal' }), 'ARGUMENT_TYPE', 'no normal values');
  expectError(() => random(cl, out, { seed: 1, range: [0, 5] }), 'OUT_OF_RANGE', 'the range is [0, 5]');
  expectError(() => random(cl, 4, { seed: 1 }), 'INVALID_VALUE', 'random: out');
  expect(out).toEqual(new Int32Array(4));
});
