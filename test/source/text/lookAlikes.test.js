import { expect, test } from 'vitest';
import { expectError, freshCL } from '../../support/helpers.js';

const build = (line) => freshCL().buildKernelFromString(`kernel void k(global int *y) {\n${line}\n}`, 'k');

test.each([
  ['int\u00a0a = 1; *y = a\u00a0b;', 'a no-break space (U+00A0)'],
  ['*y = 2 \u2013 1;', 'a typographic dash (U+2013)'],
  ['*y\u200b = 1;', 'an invisible character (U+200B)'],
  ['*y = 1\uff1b', 'a symbol that is not ASCII (U+FF1B)'],
  ['*\u0443 = 1;', 'the letter \u0443, which is not ASCII (U+0443)'],
])('a build error in %j names the look-alike character', (line, cause) => {
  expectError(() => build(line), 'BUILD_FAILED', `<string>:2 has ${cause}`);
});

test('characters in comments and strings are not blamed', () => {
  expect(() => build('printf("\u2013"); /* \u00a0 */ *y = z; // \u2013')).toThrow(/^(?![^]*U\+)[^]*undeclared/);
});
