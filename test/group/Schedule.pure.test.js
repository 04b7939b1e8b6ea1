import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Schedule } from '../../src/group/Schedule';
import { range } from '../support/helpers.js';

/**
 * Plays a launch whose steps take `costs` milliseconds at a speed of 1, with two pieces in each device's hand. A device fails its
 * piece number `failsAt`. Gives the steps that were finished, the pieces of each device, the time against the best possible,
 * and the pace for a launch that repeats it.
 */
function play(costs, kinds, lastPace) {
  const devices = kinds.map((kind) => ({ speed: 1, isRemote: false, ...kind, inHand: [], sizes: [], freeAt: 0 }));
  const schedule = new Schedule(costs.length, devices, lastPace);
  const sum = (values) => values.reduce((a, b) => a + b, 0);
  const finished = [];
  for (let now = 0; ;) {
    for (const busy of [0, 1]) {
      for (const device of devices) {
        const span = device.inHand.length === busy && schedule.take(device, now);
        if (!span) continue;
        device.freeAt = Math.max(device.freeAt, now) + sum(costs.slice(span.first, span.end)) / device.speed;
        const fails = device.sizes.push(span.end - span.first) === device.failsAt;
        device.inHand.push({ span, at: device.freeAt, fails });
      }
    }
    const [next] = devices.filter(({ inHand }) => inHand.length > 0).sort((a, b) => a.inHand[0].at - b.inHand[0].at);
    if (!next) {
      const best = sum(costs) / sum(devices.map(({ speed }) => speed));
      return {
        finished,
        sizes: devices.map(({ sizes }) => sizes),
        slowdown: now / best,
        pace: schedule.pace(),
      };
    }
    const { span, at, fails } = next.inHand.shift();
    now = at;
    schedule[fails ? 'fail' : 'finish'](next, span, now);
    if (!fails) finished.push(...range(span.end - span.first, (step) => span.first + step));
  }
}

test('every step is finished once, whatever the speeds and however the other devices fail', () => {
  const device = { speed: fc.integer({ min: 1, max: 50 }), isRemote: fc.boolean() };
  const others = fc.array(fc.record({ ...device, failsAt: fc.nat(6) }), { maxLength: 4 });
  const speeds = fc.array(fc.double({ min: 1e-4, max: 1e4, noNaN: true }), { minLength: 5 });
  const paces = fc.oneof(speeds, fc.constantFrom(undefined, 'uneven'));
  fc.assert(
    fc.property(
      fc.array(fc.nat(300), { size: 'large' }),
      fc.record(device),
      others,
      paces,
      (costs, sound, rest, pace) => {
        expect(play(costs, [...rest, sound], pace).finished.sort((a, b) => a - b)).toEqual(range(costs.length));
      },
    ),
  );
});

test.each([
  ['equal devices', () => 5, [{}, {}], 1.02],
  ['equal servers', () => 5, [{ isRemote: true }, { isRemote: true }], 1.02],
  ['one device ten times as fast', () => 5, [{}, { speed: 10 }], 1.05],
  ['work that grows', (step) => step / 6, [{}, {}], 1.05],
  ['work that is mostly in the middle', (step) => (Math.abs(step - 31.5) < 12 ? 10 : 0.2), [{}, {}], 1.2],
])('with %s, the devices finish together, in a repeated launch too', (_, costOf, kinds, bound) => {
  const first = play(range(64, costOf), kinds);
  const second = play(range(64, costOf), kinds, first.pace);
  expect(Math.max(first.slowdown, second.slowdown)).toBeLessThan(bound);
});

test('short steps are joined, more so for a server, and long ones are not', () => {
  const piecesOf = (cost, isRemote) =>
    play(
      range(64, () => cost),
      [{ isRemote }, { isRemote }],
    ).sizes.flat().length;
  expect(piecesOf(5, false)).toBeLessThan(24);
  expect(piecesOf(5, true)).toBeLessThan(16);
  expect(piecesOf(300, true)).toBe(64);
});

test('a launch that repeats an even one starts with large pieces, until its work is uneven', () => {
  const [even, uneven, kinds] = [range(64, () => 4), range(64, (step) => step / 6), [{}, { speed: 3 }]];
  const { pace: speeds } = play(even, kinds);
  expect(speeds.map((speed) => speed.toFixed(2))).toEqual(['0.25', '0.75']);
  expect(play(even, kinds, speeds).sizes.map(([first]) => first)).toEqual([8, 8]);
  expect([play(uneven, kinds).pace, play(uneven, kinds, speeds).pace]).toEqual(['uneven', 'uneven']);
});

test('servers get small pieces of work that was uneven the last time', () => {
  const [costs, servers] = [range(64, (step) => (64 - step) ** 2 / 200), [{ isRemote: true }, { isRemote: true }]];
  const first = play(costs, servers);
  expect(first.slowdown).toBeGreaterThan(1.1);
  expect(play(costs, servers, first.pace).slowdown).toBeLessThan(1.02);
});

test.each([
  ['when it was due, if that was since the last look', 10, 15],
  ['no earlier than the last look', 1, 21],
])('a piece is taken to have ended %s', (_, unwatched, idleIn) => {
  const device = { isRemote: false };
  const schedule = new Schedule(8, [device], [0.1]);
  // Four steps are due at 40, and two more at 60.
  const [first] = [schedule.take(device, 0), schedule.take(device, 0)];
  schedule.finish(device, first, 45, unwatched);
  expect(schedule.timeToIdle(45)).toBeCloseTo(idleIn);
});
