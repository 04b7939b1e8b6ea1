// Bundles an application with the built package, moves it to a folder that has only koffi, and runs it there.
// The tests use esbuild. "npm run test:bundlers" also fetches Vite and webpack into a temporary folder.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const project = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

const APPLICATION = {
  'main.mjs': `import { EasyCL, sum, TemplatedKernel } from 'easycl';
    import other from './other.cjs';
    const [cl, y] = [EasyCL.create({ cache: false }), new Float32Array(3)];
    cl.buildProgramAsync(process.argv[2]).then((program) => {
      program.kernel('square').in([1, 2, 3]).out(y).run1d(3, 64);
      const text = new TemplatedKernel(cl).set('n', 5).render('{{n}}');
      console.log(y.join(), text, sum(cl, y), program.kernelNames[0], cl instanceof other.EasyCL);
    });`,
  'other.cjs': "module.exports = { EasyCL: require('easycl').EasyCL };",
};

const OUTPUTS = { esm: 'app.mjs', cjs: 'app.cjs' };

/** Each writes `folder/out/file` from `folder/main.mjs`. */
const TOOLS = {
  esbuild: (esbuild, folder, format, file) =>
    esbuild.build({
      entryPoints: [join(folder, 'main.mjs')],
      outfile: join(folder, 'out', file),
      bundle: true,
      platform: 'node',
      format,
      external: ['koffi'],
    }),
  vite: (vite, folder, format, entryFileNames) =>
    vite.build({
      root: folder,
      logLevel: 'warn',
      ssr: { noExternal: true, external: ['koffi'] },
      build: { ssr: 'main.mjs', outDir: 'out', rollupOptions: { output: { format, entryFileNames } } },
    }),
  async webpack(webpack, folder, format, filename) {
    const stats = await promisify(webpack)({
      mode: 'production',
      target: 'node20',
      entry: join(folder, 'main.mjs'),
      externals: ['koffi'],
      experiments: { outputModule: format === 'esm' },
      output: { path: join(folder, 'out'), filename, module: format === 'esm' },
    });
    if (stats.hasErrors() || stats.hasWarnings()) throw new Error(stats.toString('errors-warnings'));
  },
};

export const BUNDLERS = Object.fromEntries(
  Object.keys(TOOLS).flatMap((tool) => Object.keys(OUTPUTS).map((format) => [`${tool} (${format})`, [tool, format]])),
);

/** What the application prints. `home` is an empty folder, and the bundler is installed in `toolFolder`. */
export async function runBundled(name, home, toolFolder) {
  const [tool, format] = BUNDLERS[name];
  const [folder, moved] = [join(home, 'built'), join(home, 'moved')];
  for (const part of ['package.json', 'dist'])
    cpSync(project(part), join(folder, 'node_modules/easycl', part), { recursive: true });
  symlinkSync(project('node_modules/eta'), join(folder, 'node_modules/eta'));
  for (const [file, text] of Object.entries(APPLICATION)) writeFileSync(join(folder, file), text);
  await TOOLS[tool](createRequire(join(toolFolder, 'x'))(tool), folder, format, OUTPUTS[format]);

  renameSync(join(folder, 'out'), moved);
  rmSync(folder, { recursive: true });
  mkdirSync(join(moved, 'node_modules'));
  symlinkSync(project('node_modules/koffi'), join(moved, 'node_modules/koffi'));
  const options = { cwd: moved, encoding: 'utf8' };
  return execFileSync(process.execPath, [OUTPUTS[format], project('kernels/square.cl')], options).trim();
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const home = mkdtempSync(join(tmpdir(), 'easycl-bundlers-'));
  process.on('exit', () => rmSync(home, { recursive: true, force: true }));
  const tools = join(home, 'tools');
  execFileSync('npm', ['install', '--prefix', tools, '--no-save', '--silent', ...Object.keys(TOOLS)]);
  for (const name of Object.keys(BUNDLERS)) {
    const printed = await runBundled(name, mkdtempSync(join(home, 'app-')), tools).catch((error) => error.message);
    const isRight = printed === '1,4,9 5 14 square true';
    console.log(`${name}: ${isRight ? 'passed' : `FAILED: ${printed}`}`);
    if (!isRight) process.exitCode = 1;
  }
}
