import { expect, test, vi } from 'vitest';
import { LengthCheck } from '../../../src/easycl/checks/LengthCheck';
import { struct } from '../../../src/index';
import { freshCL, range } from '../../support/helpers.js';
import { takeOclgrindReports } from '../../support/oclgrind.js';
import { choices, plainKernel, PRELUDE, randomLaunch, wildKernel } from './randomKernels.js';

// Oclgrind's reports take longer the larger the program is.
const [PROGRAMS, KERNELS, LAUNCHES] = [16, 8, 6];
const UNWRITTEN = -77;
const Sizes = struct({ n: 'char', dims: ['int', 3], inner: struct({ m: 'ushort', far: 'long' }) });

/** For `y`, `x` and the fixed arrays, the elements that each access outside needed. An address has its offset in the low 48 bits. */
function overruns() {
  const needed = [[], [], []];
  for (const [, verb, size, space, address] of takeOclgrindReports().matchAll(
    /Invalid (read|write) of size (\d+) at (\w+) memory address (\w+)/g,
  ))
    needed[space !== 'global' ? 2 : verb === 'write' ? 0 : 1].push(
      (Number(BigInt.asIntN(48, BigInt(address))) + Number(size)) / 4,
    );
  return needed;
}

/** Runs a launch with the check, and without it if it is refused. */
function observe(cl, kernel, check, { global, local, options, lengths, scalars, data }) {
  const y = new Int32Array(lengths[0]).fill(UNWRITTEN);
  const buffers = [y, new Int32Array(lengths[1]), Int32Array.from(data)].map((array) => cl.wrap(array));
  for (const buffer of buffers) buffer.copyToDevice();
  const [n, m] = scalars;
  const sizes = Sizes.array([{ n, dims: scalars, inner: { m, far: n } }]);
  const values = Object.fromEntries(
    [...buffers, ...scalars, sizes].map((value, at) => [kernel.parameters[at].name, value]),
  );
  const launch = (checkLengths) => kernel.args(values).run(global, local, { ...options, checkLengths });
  let seen;
  try {
    launch(true);
    const lengthCheck = check.mock.contexts.at(-1);
    seen = { mayWriteOutOfBounds: lengthCheck.mayWriteOutOfBounds(0), fills: lengthCheck.fills(0) };
  } catch (error) {
    if (error.code !== 'OUT_OF_RANGE') throw error;
    seen = { refusal: error.message };
    launch(false);
  }
  buffers[0].copyToHost();
  for (const buffer of buffers) buffer.dispose();
  return { ...seen, isFilled: !y.includes(UNWRITTEN), needed: overruns() };
}

function faultOf({ refusal, mayWriteOutOfBounds, fills, isFilled, needed }, isPlain) {
  if (mayWriteOutOfBounds === false && needed[0].length > 0) return 'a stray write was ruled out';
  if (fills && !isFilled) return 'an element was not written';
  if (!refusal) return isPlain && needed.flat().length > 0 ? 'an overrun was not refused' : undefined;
  const real = needed[/argument (\d)/.exec(refusal)?.[1] ?? 2];
  if (real.length === 0) return 'a false refusal';
  const asked = /at least (\d+)/.exec(refusal)?.[1];
  return isPlain && asked && Number(asked) !== Math.max(...real) ? 'the wrong length' : undefined;
}

test.each([
  ['every overrun of a plain kernel is refused, with the length that it needs', plainKernel],
  ['whatever the kernel, what the check says of a launch is what Oclgrind sees', wildKernel],
])('%s', (_, generate) => {
  vi.stubEnv('OCLGRIND_DATA_RACES', '0');
  vi.stubEnv('OCLGRIND_NUM_THREADS', '1');
  vi.stubEnv('OCLGRIND_MAX_ERRORS', '100000000');
  vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  const check = vi.spyOn(LengthCheck.prototype, 'check');
  const [faults, all] = [[], []];
  for (const stream of range(PROGRAMS)) {
    const random = choices(stream);
    const sources = range(KERNELS, (index) => generate(`k${index}`, random));
    const cl = freshCL({ cache: false });
    const program = cl.buildProgramFromString(PRELUDE + sources.join('\n'), '-cl-opt-disable -w');
    sources.forEach((source, index) => {
      const kernel = program.kernel(`k${index}`);
      for (const launch of range(LAUNCHES, () => randomLaunch(random))) {
        const seen = observe(cl, kernel, check, launch);
        const fault = faultOf(seen, generate === plainKernel);
        if (fault) faults.push(`${fault}: ${source} ${JSON.stringify([launch, seen])}`);
        all.push(seen);
      }
    });
  }
  expect(faults.slice(0, 4)).toEqual([]);
  const share = (has) => all.filter(has).length / all.length;
  expect(share(({ refusal }) => refusal)).toBeGreaterThan(0.15);
  expect(share(({ mayWriteOutOfBounds }) => mayWriteOutOfBounds === false)).toBeGreaterThan(0.15);
  expect(share(({ fills }) => fills)).toBeGreaterThan(0);
});
