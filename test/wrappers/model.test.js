import fc from 'fast-check';
import { test } from 'vitest';
import { cancel } from '../model/cancel.js';
import { groupLaunch } from '../model/groupLaunch.js';
import { LAUNCHES } from '../model/launches.js';
import { REFUSALS } from '../model/refusals.js';
import { TRANSFERS } from '../model/transfers.js';
import { WAITS } from '../model/waits.js';
import { World } from '../model/World.js';
import { driver } from '../support/helpers.js';

const STEPS = { ...LAUNCHES, ...TRANSFERS, ...WAITS, ...REFUSALS, cancel, groupLaunch };
/** Starting work is likelier than waiting for it, so that it piles up. Other steps count once. */
const WEIGHTS = {
  launch: 14,
  groupLaunch: 4,
  cancel: 3,
  byValue: 2,
  launchOnView: 2,
  bind: 2,
  runBound: 4,
  write: 4,
  sync: 4,
  read: 3,
  element: 3,
  copy: 2,
  marker: 3,
  event: 2,
  swap: 2,
  dirtyFlag: 3,
};
const NAMES = Object.keys(STEPS).flatMap((name) => Array(WEIGHTS[name] ?? 1).fill(name));

// A failure shrinks by dropping steps. Other dice would make another program, not a simpler one.
const die = fc.noBias(fc.nat());
const step = fc.noShrink(
  fc.tuple(fc.noBias(fc.constantFrom(...NAMES)), fc.array(die, { minLength: 12, maxLength: 12 })),
);

async function runProgram(steps) {
  const world = new World();
  try {
    for (const [name, dice] of steps) {
      // Awaited only if it waits, so that the next call comes before any callback of this one.
      const waiting = world.take(STEPS[name], dice);
      if (waiting) await waiting;
      world.check();
    }
    await world.finish();
  } catch (error) {
    throw new Error(`${error.message}, after:\n${world.trace.join('\n')}`, { cause: error });
  } finally {
    world.group?.dispose();
    world.cl.dispose();
  }
}

test.each([
  ['one queue', () => fc.constant([]), ([name]) => name !== 'newQueue' && name !== 'groupLaunch'],
  [
    'several queues',
    () =>
      fc.array(
        step.map(([, dice]) => ['newQueue', dice]),
        { maxLength: 3 },
      ),
    () => true,
  ],
])('random programs on %s behave as if their calls ran one after another', async (_, opening, isAllowed) => {
  const steps = fc.array(step.filter(isAllowed), { maxLength: 50, size: 'max' });
  await fc.assert(
    fc.asyncProperty(opening(), steps, (first, rest) => runProgram([...first, ...rest])),
    { numRuns: process.env.TEST_VENDOR ? 35 : { pocl: 30, rusticl: 16, oclgrind: 100 }[driver] },
  );
});
