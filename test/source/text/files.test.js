import { execFileSync } from 'node:child_process';
import { truncateSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { TemplatedKernel } from '../../../src/index';
import { expectError, scratch, sharedCL } from '../../support/helpers.js';

const cl = sharedCL();
const KERNEL = 'kernel void k(global int *y) { *y = VALUE; }';

function valueOf(kernel) {
  const y = [0];
  kernel.out(y).run1d(1);
  return y[0];
}
const build = (files, options) => cl.buildKernel(join(scratch(files), 'k.cl'), 'k', options);

const utf16 = (text) => Buffer.from(text, 'utf16le');
const ENCODINGS = {
  'UTF-8': (text) => text,
  'UTF-8 with a BOM': (text) => `\ufeff${text}`,
  'UTF-16 LE': (text) => utf16(`\ufeff${text}`),
  'UTF-16 BE': (text) => utf16(`\ufeff${text}`).swap16(),
  'UTF-16 LE without a BOM': utf16,
  'UTF-16 BE without a BOM': (text) => utf16(text).swap16(),
  'Windows-1252': (text) => Buffer.from(text.replaceAll('€', '\x80'), 'latin1'),
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  CR: (text) => text.replaceAll('\n', '\r'),
  'no final newline': (text) => text.trimEnd(),
};

test.each(Object.keys(ENCODINGS))("kernels, headers and templates in %s give the clean file's result", (name) => {
  const encode = ENCODINGS[name];
  const folder = scratch({
    'k.cl': encode(`#include "h.h"\n// é\n${KERNEL}\n`),
    'h.h': encode('#define VALUE \\\n (sizeof("é€") + 10 * __LINE__) // €\n'),
    't.cl': encode(`// é\n<%~ include('k.cl') %>\n`),
  });
  expect(valueOf(cl.buildKernel(join(folder, 'k.cl'), 'k'))).toBe(6 + 30);
  expect(valueOf(new TemplatedKernel(cl).buildKernel(join(folder, 't.cl'), 'k'))).toBe(6 + 40);
});

test('paths may have spaces, quotes and other scripts, and may be URLs', () => {
  const path = 'мои ядра/核 "1" ??= %20.cl';
  const folder = scratch({
    [path]: `#include "é h.h"\n#include "sub\\w.h"\n${KERNEL}`,
    'мои ядра/é h.h': '#define VALUE W',
    'мои ядра/sub/w.h': '#define W 7',
  });
  const url = pathToFileURL(join(folder, path));
  for (const location of [join(folder, path), url, url.href]) expect(valueOf(cl.buildKernel(location, 'k'))).toBe(7);
  expectError(() => cl.buildKernel(new URL('data:,x'), 'k'), 'INVALID_VALUE', 'file: URL');
});

test('several files build as one program', () => {
  const folder = scratch({ 'a/k.cl': '#define VALUE 8\nkernel void first() {} // end', 'b/k.cl': KERNEL });
  const program = cl.buildProgram([join(folder, 'a/k.cl'), join(folder, 'b/k.cl')]);
  expect([program.kernelNames.sort(), valueOf(program.kernel('k'))]).toEqual([['first', 'k'], 8]);
});

test('headers are found beside the including file, then in includeDirs, then through -I', () => {
  const dirs = scratch({
    'a.h': '#define A 9',
    'b.h': '#define B 20\n#include "sub/d.h"',
    'sub/d.h': '#include "e.h"',
    'sub/e.h': '#define E 4000',
  });
  const dashI = scratch({ 'x y/b.h': '#define B 90', 'x y/c.h': '#define C 300' });
  const files = { 'k.cl': `#include "a.h"\n#include "b.h"\n#include <c.h>\n${KERNEL}`, 'a.h': '#define A 1' };
  expect(valueOf(build(files, { includeDirs: [dirs], options: `-I "${dashI}/x y" -DVALUE=A+B+C+E` }))).toBe(4321);
});

test('guards, #pragma once, cycles, comments and false branches behave as in C', () => {
  const kernel = build({
    'k.cl': `// #include "none.h"
      /*
      #include "none.h" */
      #ifndef __OPENCL_VERSION__
      #include <stdio.h>
      #include "once.h"
      #endif
      #if __has_include("none.h") || !__has_include("a.h")
      #error wrong
      #endif
      kernel void k(global int *y) { *y = 0
      #include "once.h"
      #include "./once.h"
      #include "a.h"
      #include "b.h"
      #include "twice.h"
      # /* c */ include "twice.h" // c
      #include "self.h"
      ; }`,
    'once.h': '#pragma once\n+ 1',
    'a.h': '#ifndef A\n#define A\n#include "b.h"\n+ 10\n#endif',
    'b.h': '#if !defined(B)\n#define B\n#include "a.h"\n+ 100\n#endif',
    'twice.h': '+ 1000',
    'self.h':
      '#ifndef PASS\n#define PASS\n#include "self.h"\n#include "self.h"\n#include "self.h"\n#else\n+ 10000\n#endif',
  });
  expect(valueOf(kernel)).toBe(32111);
});

test('a computed include works, in a folder with a space too', () => {
  const folder = scratch({
    'a b/k.cl': `#define S(x) #x\n#define NAME(x) S(x.h)\n#include NAME(v)\n#include OTHER\n${KERNEL}`,
    'a b/v.h': '#define VALUE 1 + W',
    'a b/w.h': '#define W 2',
  });
  expect(valueOf(cl.buildKernel(join(folder, 'a b/k.cl'), 'k', { defines: { OTHER: '"w.h"' } }))).toBe(3);
});

test.each([
  ['missing', {}, 'cannot find the header h.h'],
  ['binary', { 'h.h': Buffer.from([1, 0, 0, 2, 0]) }, 'is a binary file'],
  ['endless', { 'h.h': '#include "h.h"\n#include "h.h"' }, 'includes itself without end'],
  ['unclosed', { 'h.h': '/* never closed' }, 'ends inside a comment'],
  ['unbalanced', { 'h.h': '#if 0' }, 'has an #if without its #endif'],
])('a header that is %s is a build error that says so', (_, files, message) => {
  expectError(() => build({ 'k.cl': '#include "h.h"\nkernel void k() {}', ...files }), 'BUILD_FAILED', message);
});

test('each wrong file has its own message, as a kernel and as a template', () => {
  const folder = scratch({
    'empty.cl': '\ufeff \n',
    'binary.cl': Buffer.from([0x7f, 0x45, 0x4c, 0x46, 2, 1, 1, 0]),
    'huge.cl': '',
    'two.cl': 'kernel void a() {} kernel void b() {}',
    'none.cl': '// nothing',
  });
  truncateSync(join(folder, 'huge.cl'), 2 ** 33);
  execFileSync('mkfifo', [join(folder, 'pipe.cl')]);
  for (const builder of [cl, new TemplatedKernel(cl)]) {
    const attempt = (name) => () => builder.buildKernel(join(folder, name), 'k');
    expectError(attempt('missing.cl'), 'FILE_NOT_FOUND', folder);
    expectError(attempt('empty.cl'), 'EMPTY_SOURCE');
    expectError(attempt(''), 'FILE_IS_FOLDER');
    expectError(attempt('binary.cl'), 'FILE_NOT_TEXT');
    expectError(attempt('pipe.cl'), 'FILE_UNREADABLE');
    expectError(attempt('huge.cl'), 'LIMIT_EXCEEDED');
    expectError(attempt('two.cl'), 'UNKNOWN_KERNEL', /has no kernel "k"\. Its kernels are: (a, b|b, a)\./);
    expectError(attempt('none.cl'), 'UNKNOWN_KERNEL', 'It has no kernels');
    expectError(() => builder.buildKernel(KERNEL.repeat(200), 'k'), 'SOURCE_AS_PATH', 'buildKernelFromString');
    expectError(() => builder.buildKernelFromString('foo.cl', 'k'), 'INVALID_VALUE', 'Use buildKernel()');
  }
});
