import { copyFileSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { projectRoot, run, scratch } from '../support/helpers.js';

const FOLDER = join(projectRoot, 'test/fixtures/programs');
// Only compiled. It shares this run of the compiler, which takes seconds to start.
const OPERATION_TYPES = join(projectRoot, 'test/fixtures/operationTypes.mts');
const TSC = join(projectRoot, 'node_modules/typescript/bin/tsc');
const FLAGS = '--strict --noUncheckedIndexedAccess --skipLibCheck --module node16 --target es2022 --types node'.split(
  ' ',
);

test("the program of each release compiles against today's types, and runs", async () => {
  const programs = readdirSync(FOLDER);
  expect(programs).toEqual(expect.arrayContaining(['40fa1e6.mts', 'd9a042e.mts']));
  const cwd = scratch(Object.fromEntries(programs.map((name) => [name, readFileSync(join(FOLDER, name))])));
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(projectRoot, join(cwd, 'node_modules/easycl'));
  symlinkSync(join(projectRoot, 'node_modules/@types'), join(cwd, 'node_modules/@types'));
  copyFileSync(OPERATION_TYPES, join(cwd, 'operationTypes.mts'));
  expect(await run(process.execPath, [TSC, ...FLAGS, ...programs, 'operationTypes.mts'], { cwd })).toMatchObject({
    stdout: '',
    status: 0,
  });
  for (const name of programs) {
    const { stdout, stderr, status } = await run(process.execPath, [name.replace(/ts$/, 'js')], { cwd });
    // The compiler itself counts the errors of a build that a program fails on purpose.
    expect([name, stderr.replace('1 error generated.\n', ''), stdout, status]).toEqual([name, '', 'done\n', 0]);
  }
});
