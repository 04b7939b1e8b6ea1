// Runs the built package on other JavaScript runtimes, which it fetches from npm into a temporary folder.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const system = `${process.platform}-${process.arch}`;
const RUNTIMES = [
  ['node22', `node-${system}@22`, 'bin/node'],
  ['node24', `node-${system}@24`, 'bin/node'],
  ['bun', `@oven/bun-${system}@1`, 'bin/bun'],
];
/** Each script, and the last line that it must print. */
const JOBS = [
  ['examples/quickstart.js', '1 4 9 16 25'],
  ['examples/saxpy.js', 'y[999] = 4995, sum = 2497500'],
  ['examples/all-devices.js', 'sum of squares: 333833500'],
  ['test/fixtures/runtime.js', 'ok'],
];

const home = mkdtempSync(join(tmpdir(), 'easycl-runtimes-'));
try {
  const packages = RUNTIMES.map(([name, source]) => `${name}@npm:${source}`);
  console.log(`Installing into ${home}: ${packages.join(' ')}`);
  execFileSync(
    'npm',
    ['install', '--prefix', home, '--no-save', '--no-bin-links', '--ignore-scripts', '--silent', ...packages],
    { stdio: 'inherit' },
  );
  for (const [name, , binary] of RUNTIMES) {
    const options = {
      encoding: 'utf8',
      env: { ...process.env, EASYCL_CACHE_DIR: join(home, `${name}-cache`) },
      timeout: 60_000,
    };
    const run = (argument) =>
      execFileSync(join(home, 'node_modules', name, binary), [argument], options)
        .trim()
        .split('\n')
        .at(-1);
    for (const [script, expected] of JOBS) {
      let result;
      try {
        result = run(script);
      } catch (error) {
        result = `failed with ${error.signal ?? error.status}`;
      }
      console.log(`${name} ${run('--version')}, ${script}: ${result === expected ? 'passed' : `FAILED: ${result}`}`);
      if (result !== expected) process.exitCode = 1;
    }
  }
} finally {
  rmSync(home, { recursive: true, force: true });
}
