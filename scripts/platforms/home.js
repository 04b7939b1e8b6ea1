// The folder outside the repository where other platforms are kept between runs, and what is put there from npm.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

const PROJECT = fileURLToPath(new URL('../..', import.meta.url));

export const HOME = resolve(
  process.env.EASYCL_PLATFORMS_DIR || join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'easycl-platforms'),
);

export const manifestOf = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));

/** The folder of the npm package `source`, which is fetched once and kept as `name`. None of its scripts run. */
export function fetchPackage(name, source) {
  const prefix = join(HOME, 'npm', name);
  const folder = join(prefix, 'node_modules/it');
  // npm writes this file last, so an interrupted download is made again.
  if (existsSync(join(prefix, 'node_modules/.package-lock.json'))) return folder;
  console.log(`Fetching ${source} into ${prefix}`);
  // Only with --force does npm take a package that is for another system.
  const flags = ['--no-save', '--no-bin-links', '--ignore-scripts', '--force', '--loglevel=error'];
  execFileSync('npm', ['install', '--prefix', prefix, ...flags, `it@npm:${source}`], { stdio: 'inherit' });
  return folder;
}

/**
 * A new folder that holds the scenarios, the project's `folders`, and the built package, installed as a user has it. The
 * caller removes it.
 */
export function stageApplication(folders = []) {
  mkdirSync(HOME, { recursive: true });
  const application = mkdtempSync(join(HOME, 'application-'));
  const copy = (from, to) => cpSync(join(PROJECT, from), join(application, to), { recursive: true, dereference: true });
  const { files, dependencies } = manifestOf(PROJECT);
  for (const name of [...files, 'package.json']) copy(name, `node_modules/easycl/${name}`);
  for (const name of [...Object.keys(dependencies), '@koromix']) copy(`node_modules/${name}`, `node_modules/${name}`);
  copy('test/scenarios', '.');
  for (const name of folders) copy(name, name);
  writeFileSync(join(application, 'package.json'), '{ "type": "module" }');
  return application;
}
