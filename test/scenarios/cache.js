// A process gets from the cache what another has built.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { EasyCL } from 'easycl';
import { done, same, SQUARE } from './support/common.js';

const isChild = process.argv[2] === 'child';
if (!isChild) {
  const flags = globalThis.Deno ? ['run', '--allow-all'] : [];
  execFileSync(process.execPath, [...flags, fileURLToPath(import.meta.url), 'child'], {
    stdio: ['ignore', 'ignore', 'inherit'],
  });
}
const program = EasyCL.create().buildProgramFromString(SQUARE);
const y = [0, 0, 0];
program.kernel('square').in([1, 2, 3]).out(y).run1d(3);
same(y, [1, 4, 9]);
assert.equal(program.fromCache, !isChild);
done();
