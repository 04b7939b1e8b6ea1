import { chmodSync, mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { oclgrindLibrary, poclLibrary, rusticlLibrary } from '../../scripts/system.js';
import { compileSource } from './compiledSource.js';

/** Makes the run's own folder, with one OCL_ICD_VENDORS folder for each set of drivers. */
export default async function setup() {
  const libraries = { pocl: poclLibrary(), oclgrind: oclgrindLibrary(), rusticl: rusticlLibrary() };
  for (const [name, library] of Object.entries(libraries)) {
    if (!library) throw new Error(`The tests need ${name}. "npm test" installs it, or says how.`);
  }
  await compileSource();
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
    mkdirSync(join(root, 'vendors', set), { recursive: true });
    for (const name of drivers) writeFileSync(join(root, 'vendors', set, `${name}.icd`), libraries[name]);
  }
  process.env.TEST_ROOT = root;
  return () => rmSync(root, { recursive: true, force: true });
}
