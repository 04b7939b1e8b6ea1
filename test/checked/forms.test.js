import { expect, test, vi } from 'vitest';
import { driver, errorOf, range, sharedCL } from '../support/helpers.js';
import { FORMS, GENERIC_FORMS, REFUSED, sourceOf } from './forms.js';

const [plain, checked] = [false, true].map((checked) => sharedCL({ checked, cache: false }));

function buildBoth(forms, options) {
  const source = forms.map(([name, form]) => sourceOf(name, form)).join('');
  return [plain, checked].map((cl) => cl.buildProgramFromString(source, `-w ${options}`));
}

function launch(kernel, k) {
  const [x, y] = [Int32Array.from(range(8, (i) => 10 + i)), new Int32Array(8)];
  kernel.in([k]).inout(x).inout(y).run1d(1, 1);
  return [...x, ...y];
}

function testForms(forms, options) {
  const [asWritten, rewritten] = buildBoth(forms, options);
  test.each(forms)('%s: gives the unchecked result inside, and is reported outside', (name) => {
    const kernel = rewritten.kernel(`test_${name}`);
    expect(launch(kernel, 7)).toEqual(launch(asWritten.kernel(`test_${name}`), 7));
    expect(errorOf(() => launch(kernel, 8)).code).toBe('OUT_OF_RANGE');
  });
}

// PoCL compiles each kernel at its first launch, which is slow. It gets the forms that depend on the optimiser.
const forms = Object.entries(FORMS).filter(([name]) => driver !== 'pocl' || /union|fused|pure|barrier/.test(name));
// The macros are named like variables of runtime.cl.
testForms(forms, '-D state=1 -D site=2 -D bounds=3');
// Only rusticl runs generic pointers.
if (driver === 'rusticl') testForms(Object.entries(GENERIC_FORMS), '-cl-std=CL2.0');
if (driver === 'pocl') testForms([['claimedGeneric', ['int t[8] = { 0 }; y[0] = x[k] + t[k];']]], '-cl-std=CL2.0');

test.each(Object.entries(REFUSED))('%s: runs unchecked, with the reason', (name, [form, reason]) => {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  checked.buildKernelFromString(sourceOf(name, form), `test_${name}`, '-w');
  expect(warn.mock.calls.join()).toContain(`test_${name} runs unchecked, because it ${reason}`);
});
