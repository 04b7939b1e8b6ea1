import { expect, test, vi } from 'vitest';
import { choices } from '../easycl/checks/randomKernels.js';
import { freshCL, range } from '../support/helpers.js';
import { takeOclgrindReports } from '../support/oclgrind.js';
import { indirectKernel, PRELUDE } from './indirectKernels.js';

const [PROGRAMS, KERNELS, LAUNCHES] = [6, 6, 8];

/** Buffers, since a host array gets guard bytes, which Oclgrind would take for a part of it. */
function outcomeOf(cl, kernel, { items, arrays }) {
  const buffers = arrays.map((array) => cl.wrap(Int32Array.from(array)));
  for (const buffer of buffers) buffer.copyToDevice();
  let error;
  try {
    kernel.args({ data: buffers[0], x: buffers[1], y: buffers[2] }).run([items], [1], { checkLengths: false });
  } catch (thrown) {
    if (thrown.code !== 'OUT_OF_RANGE') throw thrown;
    error = thrown.message;
  }
  const results = buffers.map((buffer) => [...buffer.read()]);
  for (const buffer of buffers) buffer.dispose();
  return { error, results, invalid: /Invalid (read|write).*/.exec(takeOclgrindReports())?.[0] };
}

function faultOf(plain, checked) {
  if (checked.invalid) return `the checked run made an access: ${checked.invalid}`;
  if (plain.invalid) return checked.error ? undefined : `no error for: ${plain.invalid}`;
  if (checked.error) return `a false error: ${checked.error}`;
  return String(plain.results) === String(checked.results) ? undefined : 'the results differ';
}

test('a checked run throws exactly when Oclgrind sees an invalid access, and else gives the same results', () => {
  vi.stubEnv('OCLGRIND_DATA_RACES', '0');
  vi.stubEnv('OCLGRIND_NUM_THREADS', '1');
  vi.stubEnv('OCLGRIND_MAX_ERRORS', '100000000');
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  const faults = [];
  let invalid = 0;
  for (const stream of range(PROGRAMS)) {
    const random = choices(stream);
    const { below, pick } = random;
    const sources = range(KERNELS, (index) => indirectKernel(`k${index}`, random));
    const sides = [false, true].map((checked) => {
      const cl = freshCL({ checked, cache: false });
      // The optimiser would drop a bad read whose value is not used.
      return [cl, cl.buildProgramFromString(PRELUDE + sources.join('\n'), '-cl-opt-disable -w')];
    });
    sources.forEach((source, index) => {
      for (let count = 0; count < LAUNCHES; count++) {
        const most = pick(2, 3, 5, 9);
        const data = range(8, () => (below(24) === 0 ? pick(-1, 8, 1000, -70000) : below(most)));
        const values = () => range(pick(8, 13, 32, 64), () => below(4));
        const launch = { items: 1 + below(2), arrays: [data, values(), values()] };
        const [plain, checked] = sides.map(([cl, program]) => outcomeOf(cl, program.kernel(`k${index}`), launch));
        const fault = faultOf(plain, checked);
        if (fault) faults.push(`${fault}\n${source}\n${JSON.stringify(launch)}`);
        if (plain.invalid) invalid++;
      }
    });
    for (const [cl] of sides) cl.dispose();
  }
  expect(warn.mock.calls.filter((call) => JSON.stringify(call).includes('EASYCL_UNCHECKED'))).toEqual([]);
  expect(faults.slice(0, 3)).toEqual([]);
  const share = invalid / (PROGRAMS * KERNELS * LAUNCHES);
  expect(Math.min(share, 1 - share)).toBeGreaterThan(0.2);
});
