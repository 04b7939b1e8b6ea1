import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, join, posix } from 'node:path';
import { expect, test } from 'vitest';
import { driver, isChecked, projectRoot, run, scratch } from './support/helpers.js';

const pages = ['README.md', ...readdirSync(join(projectRoot, 'docs')).map((name) => `docs/${name}`)].filter((name) =>
  name.endsWith('.md'),
);
const read = (path) => readFileSync(join(projectRoot, path), 'utf8');
const blocksOf = (page, ...languages) =>
  [...read(page).matchAll(/^```(\w+)\n([^]*?)^```/gm)]
    .filter(([, language]) => languages.includes(language))
    .map((match) => match[2]);
const commandsOf = (page) => blocksOf(page, 'sh').flatMap((block) => block.match(/^npx easycl .*/gm) ?? []);

/** A project that has the package installed, and the files that the page shows. */
function projectFor(page) {
  const folder = scratch({ 'package.json': '{ "type": "module" }' });
  cpSync(join(projectRoot, 'kernels'), join(folder, 'kernels'), { recursive: true });
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(projectRoot, join(folder, 'node_modules/easycl'));
  for (const block of blocksOf(page, 'c', 'yaml', 'js', 'ts')) {
    const [, name, text] = /^(?:\/\/|#) ([\w/]+\.\w+)\n([^]*)/.exec(block) ?? [];
    if (name?.startsWith('kernels/')) expect(text, `${name} in ${page}`).toBe(read(name));
    else if (name) writeFileSync(join(folder, name), text);
  }
  return folder;
}

test.each(pages.filter((page) => blocksOf(page, 'js').length + commandsOf(page).length > 0))(
  'the examples in %s run',
  async (page) => {
    const cwd = projectFor(page);
    for (const command of commandsOf(page)) {
      const { status, stderr } = await run(
        'sh',
        ['-c', command.replace('npx easycl', `'${process.execPath}' node_modules/easycl/dist/cli.cjs`)],
        { cwd },
      );
      expect(status, `${command}\n${stderr}`).toBe(command.includes('# exits with 1') ? 1 : 0);
    }
    // Types are the same on every driver, and tsc is slow.
    for (const block of driver === 'oclgrind' && !isChecked ? blocksOf(page, 'ts') : []) {
      writeFileSync(join(cwd, 'example.ts'), block);
      const tsc = [
        join(projectRoot, 'node_modules/typescript/bin/tsc'),
        '--strict',
        '--noEmit',
        '--module',
        'node16',
        '--target',
        'es2022',
        'example.ts',
      ];
      expect(await run(process.execPath, tsc, { cwd })).toMatchObject({ stdout: '', status: 0 });
    }
    for (const block of blocksOf(page, 'js').filter((text) => !/^\/\/ \w+\.js\n/.test(text))) {
      const opening = /\bconst cl\b/.test(block) ? '' : "const cl = (await import('easycl')).EasyCL.create(); ";
      writeFileSync(join(cwd, 'example.js'), opening + block);
      const { stdout, stderr, status } = await run(process.execPath, ['example.js'], { cwd });
      // Those lines are the drivers' own.
      const ours = stderr.replace(/^(\d+ errors? generated\.|MESA: warning: Treating load_kernel_arg.*)\n/gm, '');
      // A binary has no source to rewrite.
      const unchecked = /^.*EASYCL_UNCHECKED.*loaded from a binary.*\n(\(Use .*\n)?/gm;
      const left = isChecked ? ours.replace(unchecked, '') : ours;
      expect({ status, stderr: left }, block).toEqual({ status: 0, stderr: '' });
      const expected = [...block.matchAll(/(?:console\.log\(.*\); \/\/|\/\/ prints:) (.*)/g)].map((match) => match[1]);
      expect(
        stdout.split('\n').filter((line) => expected.includes(line)),
        `${block}\n${stdout}`,
      ).toEqual(expected);
    }
  },
);

test("the README's first example is the quick start, and runs as pasted in an empty project", async () => {
  const [example] = blocksOf('README.md', 'js');
  expect(example).toBe(read('examples/quickstart.js'));
  const cwd = scratch({ 'square.mjs': example });
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(projectRoot, join(cwd, 'node_modules/easycl'));
  expect(await run(process.execPath, ['square.mjs'], { cwd })).toMatchObject({ stdout: '1 4 9 16 25\n', status: 0 });
});

/** It packs a copy with no scripts, since `prepare` would rebuild dist/, which other tests are using. */
async function packedFiles() {
  const cwd = scratch();
  const filter = (path) => !['node_modules', '.git', 'dist'].includes(basename(path));
  cpSync(projectRoot, cwd, { recursive: true, filter });
  writeFileSync(join(cwd, 'package.json'), JSON.stringify({ ...JSON.parse(read('package.json')), scripts: {} }));
  const { stdout } = await run('npm', ['pack', '--dry-run', '--json'], { cwd });
  return JSON.parse(stdout)[0].files.map((file) => file.path);
}

const proseOf = (page) => read(page).replace(/^```[^]*?^```/gm, '');
const anchorsOf = (page) =>
  [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

test('no link or anchor is dead in the packed package', async () => {
  const files = await packedFiles();
  expect(files).toEqual(expect.arrayContaining(pages));
  const dead = pages.flatMap((page) =>
    [...proseOf(page).matchAll(/\]\((?!https:)([^)#]*)(?:#([^)]*))?\)/g)]
      .filter(([, path, anchor]) => {
        const target = path ? posix.join(posix.dirname(page), path) : page;
        return !files.includes(target) || (anchor !== undefined && !anchorsOf(target).includes(anchor));
      })
      .map(([link]) => `${page}: ${link}`),
  );
  expect(dead).toEqual([]);
});
