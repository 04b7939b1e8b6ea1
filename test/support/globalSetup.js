import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { oclgrindLibrary, poclLibrary, rusticlLibrary } from '../../scripts/system.js';
import { compileSource } from './compiledSource.js';

/** For watch mode. The compilers have printed their errors by the time they fail, and the next change tries again. */
async function rebuild() {
  try {
    await compileSource();
    execFileSync('npx', ['tsup', '--no-dts', '--silent'], { stdio: 'inherit' });
  } catch {
    console.error('src/ does not compile.');
  }
}

/** Makes the run's own folder, with one OCL_ICD_VENDORS folder for each set of drivers. */
export default async function setup(project) {
  const libraries = { pocl: poclLibrary(), oclgrind: oclgrindLibrary(), rusticl: rusticlLibrary() };
  const onlyDriver = project.config.env?.TEST_DRIVER;
  for (const name of onlyDriver ? [onlyDriver] : Object.keys(libraries)) {
    if (!libraries[name]) throw new Error(`The tests need ${name}. "npm test" installs it, or says how.`);
  }
  await compileSource();
  project.onTestsRerun(rebuild);
  const root = realpathSync(mkdtempSync(join(tmpdir(), 'easycl-test-')));
  // Some tests drop to another user, who must be able to reach their folders.
  chmodSync(root, 0o755);
  const sets = {
    pocl: ['pocl'],
    oclgrind: ['oclgrind'],
    rusticl: ['rusticl'],
    both: ['pocl', 'oclgrind'],
    mixed: ['pocl', 'rusticl'],
    none: [],
  };
  for (const [set, drivers] of Object.entries(sets)) {
    if (!drivers.every((name) => libraries[name])) continue;
    mkdirSync(join(root, 'vendors', set), { recursive: true });
    for (const name of drivers) writeFileSync(join(root, 'vendors', set, `${name}.icd`), libraries[name]);
  }
  process.env.TEST_ROOT = root;
  return () => rmSync(root, { recursive: true, force: true });
}
