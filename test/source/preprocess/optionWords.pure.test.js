import { expect, test } from 'vitest';
import { checkLinkOptions, parseOptions } from '../../../src/source/preprocess/options';
import { expectError } from '../../support/helpers.js';

test.each([
  ['-D T=unsigned int', '"int". If it is part of the value before it, use double quotes: -D "T=unsigned int".'],
  ['-I/my dir', '"dir". If it is part of the value before it, use double quotes: -I "/my dir".'],
  ['-w N=4', '"N=4". To define a macro, write -D N=4.'],
  ['–DN=4', '"–DN=4". It starts with a typographic dash: write -DN=4'],
  ['-vendor —w', 'write -w,'],
  ['-', '"-". Remove it'],
  ['-vendor -- a', '"--". Remove it'],
  ['-vendor @file', '"@file". Options are not read from files'],
  ['-cl-mad-enable fast', '"fast". An option starts with a hyphen'],
  ['-include a.h b.h', '"b.h"'],
  ['-w -include', '-include needs a value'],
  ['-x -w', '-x needs a value'],
  ['-mllvm', '-mllvm needs a value'],
])('the options %s are refused, with advice', (options, message) => {
  expectError(() => parseOptions(options), 'INVALID_VALUE', message);
  expectError(() => checkLinkOptions(options), 'INVALID_VALUE', message);
});

test.each([
  '-x clc++ -include x.h',
  '-mllvm -Dx -Xclang -include -Xclang x.h',
  '-g -s file.cl',
  '-cl-nv-maxrregcount 32 -cl-std=CL2.0',
  "-igc_opts 'A=1 B=2'",
])('the options %s reach the driver', (options) => {
  expect(parseOptions(options).flags).toBe(options);
});
