// The compiler's own messages point at the line and column where the mistake was put.
import assert from 'node:assert/strict';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { EasyCL } from 'easycl';
import { done, noteLimit } from '../scenarios/support/common.js';

const cl = EasyCL.create();
const folder = join(process.env.EASYCL_CACHE_DIR, 'my kernels');
mkdirSync(folder, { recursive: true });

function write(name, ...lines) {
  writeFileSync(join(folder, name), lines.join('\n'));
  return join(folder, name);
}

/** `build` must fail at the word `oops` of `sourceLine`, which is at `line` of `file`. */
function failsAt(build, file, line, sourceLine) {
  assert.throws(build, ({ code, diagnostics: [{ text, ...place }] }) => {
    assert.equal(code, 'BUILD_FAILED');
    assert.deepEqual(place, { severity: 'error', file, line, column: sourceLine.indexOf('oops') + 1, sourceLine });
    return text.includes('oops');
  });
}

const BAD = '  /* é */ oops;';
const SOURCE = `kernel void k() {\n${BAD}\n}`;
failsAt(() => cl.buildProgramFromString(SOURCE), '<string>', 2, BAD);
failsAt(() => cl.buildProgramFromString(SOURCE, { name: 'a.cl', defines: { A: 1, B: 2 } }), 'a.cl', 2, BAD);
failsAt(() => cl.link([cl.compileFromString(SOURCE)]), '<string>', 2, BAD);

const header = write('bad.h', '', 'void f(void) {', BAD, '}');
failsAt(() => cl.buildProgram(write('inHeader.cl', '', '#include "bad.h"')), header, 3, BAD);

write('good.h', 'typedef struct { int a; } S;', '', '');
const afterHeader = write(
  'after.cl',
  '#include "good.h"',
  '#ifdef cl_khr_fp16',
  '#endif',
  'kernel void k(S s) {',
  BAD,
  '}',
);
failsAt(() => cl.buildProgram(afterHeader), afterHeader, 5, BAD);

const absent = write('absent.cl', '', '#include "absent.h"');
assert.throws(
  () => cl.buildProgram(absent),
  ({ diagnostics: [{ file, line, text }] }) => file === absent && line === 2 && text.includes('absent.h'),
);

// The back end's errors have no place, so the message holds the log.
assert.throws(() => cl.buildProgramFromString('void missing(void);\nkernel void k() { missing(); }'), {
  code: 'BUILD_FAILED',
  message: /unresolved external.*missing/i,
});

const { buildLog } = cl.buildProgramFromString('kernel void k(global int *x) {\n  *x == 1;\n}');
if (cl.device.platform.name === 'rusticl' && buildLog === '') noteLimit('no warnings');
else assert.match(buildLog, /^<string>:2:6: warning: equality comparison result unused/);
done();
