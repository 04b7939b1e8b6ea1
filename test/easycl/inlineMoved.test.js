import { join } from 'node:path';
import { runInThisContext } from 'node:vm';
import { beforeEach, describe, expect, test, vi } from 'vitest';
import { MemoryCache } from '../../src/index';
import { driver, errorOf, freshCL, scratch, spy } from '../support/helpers.js';

/** Builds `text` with cl.kernel, as a script would in which the call is on `line`, indented by `indent` spaces. */
function kernelAt(cl, text, line, indent = 0, script = 'my script.js') {
  const code = `(cl) =>${'\n'.repeat(line - 1)}${' '.repeat(indent)}cl.kernel\`${text}\``;
  return runInThisContext(code, script)(cl);
}

let warnings;
beforeEach(() => void (warnings = vi.spyOn(process, 'emitWarning').mockImplementation(() => {})));

describe.each([
  ['in memory', (options) => Array(2).fill(freshCL({ ...options, cache: new MemoryCache() }))],
  ['on disk', (options, cache = scratch()) => [0, 1].map(() => freshCL({ ...options, cache }))],
])('an inline kernel that has moved is a hit %s', (where, openTwice) => {
  /** The kernel built on line 20, and then on line 5 with an indent, where nothing may be compiled. */
  function moved(text, options = { checked: false }, script) {
    const [first, second] = openTwice(options);
    const before = kernelAt(first, text, 20, 0, script);
    const compiles = spy('clCreateProgramWithSource').mockClear();
    const after = kernelAt(second, text, 5, 4, script);
    expect([after.program.fromCache, compiles.mock.calls.length]).toEqual([true, 0]);
    return [before, after];
  }

  test("and the length check, the warnings and the build log give each copy's own lines", () => {
    // PoCL's own cache repeats the log of any source with the same tokens, so each variant has its own.
    const text = `kernel void k(global int *y, global int *z) { 1 == ${where.length};
      int unset;
      y[0] += unset;
      z[get_global_id(0)] = 1; }`;
    // A warning is given once in a process, so each variant has its own script.
    const [before, after] = moved(text, undefined, `my script ${where}.js`);
    for (const [kernel, line, indent] of [
      [after, 5, 4],
      [before, 20, 0],
    ]) {
      warnings.mockClear();
      expect(errorOf(() => kernel.inout([0]).out([0]).run1d(2)).message).toContain(`${where}.js:${line + 3} writes z[`);
      kernel.inout([0]).in([0, 0]).run1d(2);
      const places = warnings.mock.calls.map(([message, { code }]) => [code, Number(/js:(\d+)/.exec(message)[1])]);
      expect(Object.fromEntries(places)).toEqual({
        EASYCL_UNINITIALIZED: line + 2,
        EASYCL_RACE: line + 2,
        EASYCL_DIRECTION: line + 3,
      });
      const column = indent + 'cl.kernel`'.length + text.indexOf('==') + 1;
      // rusticl logs no warnings.
      expect(kernel.program.buildLog.includes(`${where}.js:${line}:${column}:`)).toBe(driver !== 'rusticl');
    }
  });

  test("and a checked run reports each copy's own line", () => {
    const text = 'kernel void k(global int *y, global const int *at) {\n y[at[0]] = 1; }';
    const messages = moved(text, { checked: true }).map((k) => errorOf(() => k.out([0]).in([7]).run1d(1)).message);
    expect(messages).toEqual([21, 6].map((line) => expect.stringContaining(`my script.js:${line} wrote y[at[0]]`)));
  });

  test('and lines after an include or an interpolation move, while those of a header do not', () => {
    const folder = scratch({ 'my script.js': '', 'put.h': '\nvoid put(global int *x) { x[1] = 1; }' });
    const text = `#include "put.h"
      \${"#define A 1\\n#define B 2\\n"}
      kernel void k(global int *x, global int *y) { put(x); y[A] = B; }`;
    const [, kernel] = moved(text, undefined, join(folder, 'my script.js'));
    expect(errorOf(() => kernel.out([0]).out([0, 0]).run1d(1)).message).toContain('put.h:2 writes x[1]');
    expect(errorOf(() => kernel.out([0, 0]).out([0]).run1d(1)).message).toContain('my script.js:7 writes y[1]');
  });
});

test('a moved kernel still runs after the first is disposed, and its binary has its own lines', () => {
  const cl = freshCL({ cache: new MemoryCache(), checked: false });
  const text = 'kernel void k(global int *y) { y[1] = 7; }';
  kernelAt(cl, text, 2).dispose();
  const [kernel, y] = [kernelAt(cl, text, 9), [0, 0]];
  kernel.out(y).run1d(1);
  expect(y).toEqual([0, 7]);
  const loaded = cl.buildProgramFromBinary(kernel.program.getBinary()).kernel('k');
  expect(errorOf(() => loaded.out([0]).run1d(1)).message).toContain('my script.js:9 writes y[1]');
});

test("__LINE__ is the script's line, so a kernel that uses it is compiled again when it moves", () => {
  const cl = freshCL({ cache: new MemoryCache() });
  const folder = scratch({ 'a.js': '', 'here.h': '#define HERE __LINE__' });
  const text = '#include "here.h"\nkernel void k(global int *y) { *y = HERE; }';
  for (const line of [2, 9]) {
    const y = [0];
    kernelAt(cl, text, line, 0, join(folder, 'a.js')).out(y).run1d(1);
    expect(y).toEqual([line + 1]);
  }
});

test('a line that the kernel sets with #line does not move', () => {
  const cl = freshCL({ cache: new MemoryCache(), checked: false });
  const text = '\n#line 100\nkernel void k(global int *y) { y[1] = 7; }';
  for (const line of [2, 9])
    expect(errorOf(() => kernelAt(cl, text, line).out([0]).run1d(1)).message).toContain('my script.js:100 writes');
});
