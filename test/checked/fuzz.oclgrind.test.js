import { expect, test, vi } from 'vitest';
import { choices } from '../easycl/checks/randomKernels.js';
import { freshCL, range } from '../support/helpers.js';
import { FORMS, sourceOf } from './forms.js';

const MUTANTS = 120;
const TOKEN = /\n#.*\n|"[^"]*"|0x1p-\d+f|\d+\.\d*f|\w+|->|\+\+|--|&&|\|\||[-+*|=<>]=|\S/g;

// Each stands for `$` and mostly has its type.
const WRAPPERS = [
  '($)',
  '(k, $)',
  '(k ? $ : $)',
  '({ $; })',
  '(*&$)',
  '(&$)[0]',
  '($ + 0)',
  '((__typeof__($))$)',
  '($ = $)',
  '($ += 0)',
  '$++',
  '(k ? $ : 0)',
  '((__typeof__($)){ $ })',
];

/** Wraps a variable or an element, or changes a token. */
function mutate(text, { below, pick }) {
  const operands = [...text.matchAll(/(?<![\w.>*"%] ?)\b[a-z]\b(\[\w+\])?/g)];
  if (operands.length > 0 && below(5) > 0) {
    const { 0: operand, index } = pick(...operands);
    return text.slice(0, index) + pick(...WRAPPERS).replaceAll('$', operand) + text.slice(index + operand.length);
  }
  const tokens = text.match(TOKEN);
  const other = pick('', '', '*', '&', '++', 'const', 'volatile', '0', 'sizeof', () => pick(...tokens));
  return tokens.toSpliced(below(tokens.length), below(2), other).join(' ');
}

test('a source that builds also builds when checked, and its checked copy compiles', () => {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  const [plain, checked] = [false, true].map((checked) => freshCL({ checked, cache: false }));
  const random = choices(0);
  const forms = Object.values(FORMS);
  const outcomes = range(MUTANTS).flatMap((number) => {
    let [body, before] = random.pick(...forms);
    for (let count = random.below(2); count >= 0; count--) body = mutate(body, random);
    const [name, source] = [`test_${number}`, sourceOf(number, [body, before])];
    try {
      plain.buildKernelFromString(source, name, '-w');
    } catch {
      return [];
    }
    warn.mockClear();
    checked.buildKernelFromString(source, name, '-w');
    return { source, reason: /runs unchecked, because it (.*)/.exec(warn.mock.calls.join())?.[1] };
  });
  const unchecked = outcomes.filter(({ reason }) => reason);
  expect(unchecked.filter(({ reason }) => reason.includes('checked copy'))).toEqual([]);
  expect(outcomes.length).toBeGreaterThan(MUTANTS / 3);
  expect(unchecked.length).toBeLessThan(outcomes.length / 5);
});
