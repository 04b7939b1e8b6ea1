import { expect, test, vi } from 'vitest';
import { driver, errorOf, range, sharedCL } from '../support/helpers.js';
import { FORMS, REFUSED, sourceOf } from './forms.js';

const [plain, checked] = [false, true].map((checked) => sharedCL({ checked, cache: false }));
const all = Object.entries(FORMS)
  .map(([name, form]) => sourceOf(name, form))
  .join('');
const [asWritten, rewritten] = [plain, checked].map((cl) => cl.buildProgramFromString(all, '-w'));

function launch(kernel, k) {
  const [x, y] = [Int32Array.from(range(8, (i) => 10 + i)), new Int32Array(8)];
  kernel.in([k]).inout(x).inout(y).run1d(1, 1);
  return [...x, ...y];
}

// PoCL compiles each kernel at its first launch, which is slow. It gets the forms that depend on the optimiser.
const names = Object.keys(FORMS).filter((name) => driver !== 'pocl' || /union|fused|pure|barrier/.test(name));

test.each(names)('%s: gives the unchecked result inside, and is reported outside', (name) => {
  const kernel = rewritten.kernel(`test_${name}`);
  expect(launch(kernel, 7)).toEqual(launch(asWritten.kernel(`test_${name}`), 7));
  expect(errorOf(() => launch(kernel, 8)).code).toBe('OUT_OF_RANGE');
});

test.each(Object.entries(REFUSED))('%s: runs unchecked, with the reason', (name, [form, reason]) => {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  checked.buildKernelFromString(sourceOf(name, form), `test_${name}`, '-w');
  expect(warn.mock.calls.join()).toContain(`test_${name} runs unchecked, because it ${reason}`);
});
