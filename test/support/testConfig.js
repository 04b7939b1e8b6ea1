import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { compiledSource } from './compiledSource.js';

const fromRoot = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

/** The options of a whole run. Tests import src/ only once it is compiled, so watch mode must be told about it. */
export const runOptions = {
  globalSetup: fromRoot('test/support/globalSetup.js'),
  maxWorkers: 2,
  coverage: { include: ['src/**/*.ts'], reporter: ['text-summary', 'html'] },
  forceRerunTriggers: ['src/**', 'kernels/**'].map(fromRoot),
};

/** The options of each project in a run. */
export const projectOptions = {
  testTimeout: 120_000,
  hookTimeout: 120_000,
  setupFiles: ['test/support/setup.js'],
  // Vitest measures only the modules that it loads itself.
  alias: process.argv.includes('--coverage') ? [] : [compiledSource],
};

/** Checks a list of test files, since Vitest says nothing of an entry that matches no file. */
export function existingFiles(paths) {
  const missing = paths.filter((path) => !existsSync(fromRoot(path)));
  if (missing.length === 0) return paths;
  throw new Error(`A list of tests names ${missing.join(' and ')}, which is not there. Give its new path.`);
}
