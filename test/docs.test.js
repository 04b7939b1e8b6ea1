import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, join, posix } from 'node:path';
import { expect, test } from 'vitest';
import { driver, projectRoot, run, scratch } from './support/helpers.js';

const markdownIn = (folder) =>
  readdirSync(join(projectRoot, folder))
    .filter((name) => name.endsWith('.md'))
    .map((name) => posix.join(folder, name));
const pages = [...markdownIn('.'), ...markdownIn('docs')];
/** The pages whose examples run. The reference is generated, and its code blocks are signatures and fragments. */
const examplePages = ['README.md', ...markdownIn('docs').filter((page) => page !== 'docs/reference.md')];
// PoCL takes about a second to compile each kernel, so it runs only the pages that a newcomer starts with.
const manual = driver === 'pocl' ? ['README.md', 'docs/tutorial.md'] : examplePages;

const read = (path) => readFileSync(join(projectRoot, path), 'utf8');
const manifest = JSON.parse(read('package.json'));
const blocksOf = (page, ...languages) =>
  [...read(page).matchAll(/^```(\w+)\n([^]*?)^```/gm)]
    .filter(([, language]) => languages.includes(language))
    .map((match) => match[2]);

/** A block whose first line is a comment with a file name is that file. Any other `js` block is a script to run. */
const NAMED_FILE = /^(?:\/\/|#) ([\w/.-]+\.\w+)\n([^]*)/;
const scriptsOf = (page) => blocksOf(page, 'js').filter((block) => !NAMED_FILE.test(block));

// tsc and vitest are slow to start, and what they check here is the same on every driver.
const runsSlowTools = driver === 'oclgrind';
const COMMAND = runsSlowTools ? /^npx (easycl|vitest) .*/gm : /^npx easycl .*/gm;
const commandsOf = (page) => blocksOf(page, 'sh').flatMap((block) => block.match(COMMAND) ?? []);

const INSTALLED = 'node_modules/easycl/';

/** A reader's project: it holds `files`, what the package ships, and vitest. */
function installedProject(files) {
  const folder = scratch(files);
  mkdirSync(join(folder, INSTALLED), { recursive: true });
  for (const name of ['package.json', ...manifest.files])
    symlinkSync(join(projectRoot, name), join(folder, INSTALLED, name));
  symlinkSync(join(projectRoot, 'node_modules/vitest'), join(folder, 'node_modules/vitest'));
  return folder;
}

/** The files that a page shows. Where it shows a file of the package, the text must match the real one. */
function filesOf(page) {
  const files = {};
  for (const block of blocksOf(page, 'c', 'yaml', 'js', 'ts')) {
    const [, name, text] = NAMED_FILE.exec(block) ?? [];
    if (name?.startsWith(INSTALLED)) expect(text, `${name} in ${page}`).toBe(read(name.slice(INSTALLED.length)));
    else if (name) files[name] = text;
  }
  return files;
}

async function expectCommandToRun(command, cwd) {
  const withoutNpx = command
    .replace('npx easycl', `'${process.execPath}' ${INSTALLED}dist/cli.cjs`)
    .replace('npx vitest', `'${process.execPath}' node_modules/vitest/vitest.mjs`);
  const { status, stdout, stderr } = await run('sh', ['-c', withoutNpx], { cwd });
  expect(status, `${command}\n${stdout}${stderr}`).toBe(command.includes('# exits with 1') ? 1 : 0);
}

/** Compiles a page's `ts` blocks under `strict`. The tutorial promises that its `js` blocks are TypeScript too. */
async function expectTypesToCompile(page, cwd) {
  const blocks = page === 'docs/tutorial.md' ? blocksOf(page, 'js', 'ts') : blocksOf(page, 'ts');
  if (blocks.length === 0) return;
  const files = blocks.map((_, index) => `example${index}.ts`);
  blocks.forEach((block, index) => writeFileSync(join(cwd, files[index]), block));
  const tsc = join(projectRoot, 'node_modules/typescript/bin/tsc');
  const flags = ['--strict', '--noEmit', '--skipDefaultLibCheck', '--module', 'node16', '--target', 'es2022'];
  expect(await run(process.execPath, [tsc, ...flags, ...files], { cwd })).toMatchObject({ stdout: '', status: 0 });
}

/** The script must print no warning, and the lines that its comments give, in order. */
async function expectScriptToRun(script, cwd) {
  const opening = /\bconst cl\b/.test(script) ? '' : "const cl = (await import('easycl')).EasyCL.create(); ";
  writeFileSync(join(cwd, 'example.js'), opening + script);
  const { stdout, stderr, status } = await run(process.execPath, ['example.js'], { cwd });
  // The drivers print these lines themselves.
  const ours = stderr.replace(/^(\d+ errors? generated\.|MESA: warning: Treating load_kernel_arg.*)\n/gm, '');
  expect({ status, stderr: ours }, script).toEqual({ status: 0, stderr: '' });
  const expected = [...script.matchAll(/(?:console\.log\(.*\); \/\/|\/\/ prints:) (.*)/g)].map((match) => match[1]);
  expect(
    stdout.split('\n').filter((line) => expected.includes(line)),
    `${script}\n${stdout}`,
  ).toEqual(expected);
}

test.each(manual.filter((page) => scriptsOf(page).length + commandsOf(page).length > 0))(
  'the examples in %s run',
  async (page) => {
    const cwd = installedProject({ 'package.json': '{ "type": "module" }', ...filesOf(page) });
    for (const command of commandsOf(page)) await expectCommandToRun(command, cwd);
    if (runsSlowTools) await expectTypesToCompile(page, cwd);
    for (const script of scriptsOf(page)) await expectScriptToRun(script, cwd);
  },
);

test("the README's first example runs as pasted in an empty project, and is the quick start", async () => {
  const [kernel] = blocksOf('README.md', 'c');
  const [script] = scriptsOf('README.md');
  expect(kernel).toBe(`// square.cl\n${read('kernels/square.cl')}`);
  // The quick start differs only in finding its kernel from any working folder.
  const withShippedKernel = "const file = new URL('../kernels/square.cl', import.meta.url);\ncl.buildKernel(file";
  expect(script.replace("cl.buildKernel('square.cl'", withShippedKernel)).toBe(read('examples/quickstart.js'));

  const cwd = installedProject({ 'square.cl': kernel, 'square.mjs': script });
  for (const file of ['square.mjs', `${INSTALLED}examples/quickstart.js`])
    expect(await run(process.execPath, [file], { cwd })).toMatchObject({ stdout: '1 4 9 16 25\n', status: 0 });
});

/** It packs a copy with no scripts, since `prepare` would rebuild dist/, which other tests are using. */
async function packedFiles() {
  const cwd = scratch();
  const filter = (path) => !['node_modules', '.git', 'dist'].includes(basename(path));
  cpSync(projectRoot, cwd, { recursive: true, filter });
  writeFileSync(join(cwd, 'package.json'), JSON.stringify({ ...manifest, scripts: {} }));
  const { stdout } = await run('npm', ['pack', '--dry-run', '--json'], { cwd });
  return JSON.parse(stdout)[0].files.map((file) => file.path);
}

const proseOf = (page) => read(page).replace(/^```[^]*?^```/gm, '');

/** The anchors that GitHub gives a page: explicit ones, and one for each heading, numbered if the heading repeats. */
function anchorsOf(page) {
  const prose = proseOf(page);
  const anchors = new Set();
  for (const [, heading] of prose.matchAll(/^#+ (.*)/gm)) {
    const slug = heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-');
    let anchor = slug;
    for (let repeat = 1; anchors.has(anchor); repeat++) anchor = `${slug}-${repeat}`;
    anchors.add(anchor);
  }
  for (const [, id] of prose.matchAll(/<a id="([^"]*)"/g)) anchors.add(id);
  return anchors;
}

test('no link or anchor is dead in the packed package', async () => {
  const files = await packedFiles();
  expect(files).toEqual(expect.arrayContaining(pages));
  const anchors = new Map(pages.map((page) => [page, anchorsOf(page)]));
  const dead = pages.flatMap((page) =>
    [...proseOf(page).matchAll(/\]\((?!https:)([^)#]*)(?:#([^)]*))?\)/g)]
      .filter(([, path, anchor]) => {
        const target = path ? posix.join(posix.dirname(page), path) : page;
        return !files.includes(target) || (anchor !== undefined && !anchors.get(target)?.has(anchor));
      })
      .map(([link]) => `${page}: ${link}`),
  );
  expect(dead).toEqual([]);
});
