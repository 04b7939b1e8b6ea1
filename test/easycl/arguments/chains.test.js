import fc from 'fast-check';
import { afterAll, describe, expect, test } from 'vitest';
import { CLKernel, DeviceGroup, EasyCL, GroupKernel, TemplatedKernel } from '../../../src/index';
import { errorOf, expectError, sharedCL } from '../../support/helpers.js';

const SOURCE = `
kernel void join(int a, int b, global int *y) { y[0] = 1000 * a + b; }
kernel void pick(int2 a, int2 b, local int *t, global int *y) { t[0] = a.x; y[0] = 1000 * t[0] + b.x; }`;
const cl = sharedCL();
const program = cl.buildProgramFromString(SOURCE);
const group = DeviceGroup.create([EasyCL.devices()[0]]);
afterAll(() => group.dispose());

/** What the kernel writes when `chain` gets its output and runs. */
function finish(chain) {
  const y = new Int32Array(1);
  chain.out(y).run1d(1);
  return y[0];
}

describe.each([
  ['a kernel', CLKernel, () => program.kernel('join')],
  ['a templated kernel', CLKernel, () => new TemplatedKernel(cl).buildKernelFromString(SOURCE, 'join')],
  ["a group's kernel", GroupKernel, () => group.buildKernelFromString(SOURCE, 'join')],
])('%s', (_, Class, build) => {
  test('runs a chain whatever was abandoned before it', () => {
    const [k, y] = [build(), new Int32Array(1)];
    expect(() => k.in(9).in(JSON.parse('{'))).toThrow(SyntaxError);
    expect(finish(k.in(1).in(2))).toBe(1002);
    k.in(9).in(9).out(y);
    expect(finish(k.in(3).in(4))).toBe(3004);
    k.in(9);
    k.args({ a: 5, b: 6, y }).run1d(1);
    expect(y[0]).toBe(5006);
    expectError(() => k.in(7).run1d(1), 'ARGUMENT_COUNT', 'is missing b, y');
  });

  test('runs a chain whose arguments are computed by the same kernel', () => {
    const k = build();
    const join = (a, b) => finish(k.in(a).in(b));
    expect(finish(k.in(1).in(join(0, 2)))).toBe(1002);
    expect(finish(k.in(3).in((join(0, 0), k.in(9), 4)))).toBe(3004);
    expect(finish(k.in(5).in((errorOf(() => k.in('bad')), 6)))).toBe(5006);
  });

  test('keeps apart chains that await their arguments', async () => {
    const k = build();
    const task = async (a) => {
      const results = [];
      for (let b = 0; b < 3; b++) results.push(finish(k.in(a).in(await b)));
      return results;
    };
    expect(await Promise.all([1, 2, 3].map(task))).toEqual([1000, 2000, 3000].map((a) => [a, a + 1, a + 2]));
  });

  test('can be replaced by what in() returned', () => {
    const k = Object.assign(build(), { note: 'mine' });
    const kept = k.in(1);
    expect(kept).toBeInstanceOf(Class);
    expect([kept.name, kept.note]).toEqual(['join', 'mine']);
    k.in(2);
    expect(finish(kept)).toBe(1002);
    expectError(() => kept.run1d(1), 'ARGUMENT_COUNT', 'is missing a, b, y');
    kept.in(3);
    expect(finish(kept.in(4))).toBe(3004);
    expect(finish(kept.in(5).in(finish(kept.in(0).in(6))))).toBe(5006);
    kept.dispose();
    expectError(() => k.in(1), 'DISPOSED');
  });
});

test('a chain copies its vectors at once, and can be bound and stored, after an abandoned one', () => {
  const [k, y, vector] = [program.kernel('pick'), new Int32Array(1), [1, 0]];
  k.in([9, 9]);
  const chain = k.in(vector);
  vector[0] = 2;
  cl.storeKernel('chain', chain);
  const bound = cl.getKernel('chain').in(vector).localInts(1).out(y).bind();
  bound.run1d(1);
  expect(y[0]).toBe(1002);
});

test('a statement too many is reported by the next statement that fails', () => {
  const k = program.kernel('join');
  for (const next of [() => k.run1d(1), () => k.out(new Int32Array(1))]) {
    k.in(1).in(2).out(new Int32Array(1));
    k.in(3);
    expectError(next, 'ARGUMENT_COUNT', 'got one more');
  }
});

// In the models, an argument is a number, 'y' for the output, or 'bad'.
const fits = (list) => list.every((each, at) => (at < 2 ? typeof each === 'number' : at === 2 && each === 'y'));
const resultOf = (list) => (list.length === 3 && fits(list) ? 1000 * list[0] + list[1] : 'error');

/** Makes a call, and gives the object that it returns, the result of a run, or 'error'. */
function call(target, step, y) {
  try {
    if (step !== 'run') return step === 'y' ? target.out(y) : target.in(step);
    target.run1d(1);
    return y[0];
  } catch (error) {
    if (!error.code?.startsWith('ARGUMENT_')) throw error;
    return 'error';
  }
}

test('calls that are valid as one list are read as that list, on whichever object they are made', () => {
  const launch = fc.tuple(fc.nat(99), fc.nat(99)).map((pair) => [...pair, 'y', 'run']);
  // Each of these is one chain that fits neither reading, so it throws and empties the list.
  const failure = fc.constantFrom(['bad'], [7, 'bad'], [7, 8, 'y', 9], ['run'], [7, 'run']);
  fc.assert(
    fc.property(fc.array(fc.oneof(launch, failure)), fc.infiniteStream(fc.nat()), (parts, choices) => {
      const [objects, y] = [[program.kernel('join')], new Int32Array(1)];
      const anyObject = () => objects[choices.next().value % objects.length];
      for (const steps of parts) {
        const expected = resultOf(steps.slice(0, steps.at(-1) === 'run' ? -1 : undefined));
        let outcome = anyObject();
        for (const step of steps) {
          expect(outcome).toBeInstanceOf(CLKernel);
          objects.push(outcome);
          outcome = call(expected === 'error' ? outcome : anyObject(), step, y);
        }
        expect(outcome).toBe(expected);
      }
    }),
    { seed: 24, numRuns: 60 },
  );
});

test('interleaved chains get their own arguments, unless the calls are also valid as one list', () => {
  const shapes = ['nnyr', 'nnyr', 'nnyr', 'n', 'nn', 'nny', 'nyr', 'yr', 'r', 'nb', 'nnnyr'];
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...shapes)), fc.infiniteStream(fc.nat(3)), (shapes, choices) => {
      const [k, y] = [program.kernel('join'), new Int32Array(1)];
      let [list, number] = [[], 0];
      const stepOf = (letter) => ({ y: 'y', r: 'run', b: 'bad' })[letter] ?? ++number;
      const chains = shapes.map((shape) => ({ object: k, steps: [...shape].map(stepOf), own: [] }));
      const all = [...chains];
      while (chains.length > 0) {
        const chain = chains[choices.next().value % chains.length];
        const step = chain.steps.shift();
        const outcome = call(chain.object, step, y);
        const inList = list.map((entry) => entry.step);
        const [asList, asChain] =
          step === 'run'
            ? [resultOf(inList), resultOf(chain.own)]
            : [fits([...inList, step]), fits([...chain.own, step])];
        const listWorks = !chain.leftList && asList && asList !== 'error';
        const chainWorks = asChain && asChain !== 'error';
        if (step !== 'run') expect(outcome !== 'error').toBe(Boolean(listWorks || chainWorks));
        else expect(outcome).toBe(listWorks && !(chainWorks && chain.sawConflict) ? asList : asChain);

        const usesChain = chainWorks && (!listWorks || (step === 'run' && chain.sawConflict && asList !== asChain));
        if (usesChain && !chain.leftList) for (const other of all) other.sawConflict ||= other.own.length > 0;
        // A run uses each argument up.
        if (step === 'run' && listWorks && !usesChain)
          for (const entry of list)
            if (entry.own === entry.chain.own) Object.assign(entry.chain, { own: [], sawConflict: false });
        if (!chain.leftList) list = step !== 'run' && listWorks ? [...list, { step, chain, own: chain.own }] : [];
        chain.leftList ||= usesChain;
        chain.own.push(step);
        chain.object = outcome;
        if (outcome === 'error' || chain.steps.length === 0) chains.splice(chains.indexOf(chain), 1);
      }
    }),
    { seed: 24, numRuns: 300 },
  );
});
