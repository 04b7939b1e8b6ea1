// Each test file has a process of its own, in which Vitest would take a second to load src/ module by module. So the modules that
// tests import are compiled once for the whole run, and Node loads them itself.
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const fromRoot = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const FOLDER = fromRoot('node_modules/.cache/easycl-source');

/** Sends a test's imports from src/ to the compiled modules. */
export const compiledSource = { find: /^(?:\.\.\/)+src\/(.*)/, replacement: join(FOLDER, '$1.mjs') };

function importedModules() {
  const files = readdirSync(fromRoot('test'), { recursive: true }).filter((name) => name.endsWith('.js'));
  const importsOf = (file) => readFileSync(fromRoot(`test/${file}`), 'utf8').match(/(?<=from '(\.\.\/)+src\/)[^']+/g);
  return [...new Set(files.flatMap((file) => importsOf(file) ?? []))];
}

export async function compileSource() {
  rmSync(FOLDER, { recursive: true, force: true });
  await build({
    entryPoints: importedModules().map((name) => ({ in: fromRoot(`src/${name}.ts`), out: name })),
    outdir: FOLDER,
    outExtension: { '.js': '.mjs' },
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    packages: 'external',
    loader: { '.cl': 'text' },
    sourcemap: true,
  });
}
