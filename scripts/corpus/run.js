// Judges the front end against clang on the kernels of Debian's darktable package, which it fetches into a temporary folder.
// Usage: npm run corpus [-- a folder of .cl files to use instead]
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { buildSync } from 'esbuild';
import { clang, clangTokens } from './clang.js';
import { functionsIn, isProvedReadOnly, possibleWrite } from './ir.js';

const LEAST_PROVED = 0.95;
const LEAST_CHECKED = 0.98;

const scratch = mkdtempSync(join(tmpdir(), 'easycl-corpus-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));

function fetchKernels() {
  execFileSync('apt-get', ['download', 'darktable'], { cwd: scratch, stdio: 'inherit' });
  execFileSync('dpkg', ['-x', readdirSync(scratch).find((name) => name.endsWith('.deb')), '.'], { cwd: scratch });
  return join(scratch, 'usr/share/darktable/kernels');
}

const folder = process.argv[2] ? resolve(process.argv[2]) : fetchKernels();
const outfile = join(scratch, 'frontEnd.mjs');
const entryPoints = [fileURLToPath(new URL('frontEnd.js', import.meta.url))];
buildSync({ entryPoints, outfile, bundle: true, format: 'esm', platform: 'node', loader: { '.cl': 'text' } });
const ours = await import(pathToFileURL(outfile).href);

/** As in a build, the compiler answers the conditions on its own macros. */
function preprocessed(text, ...flags) {
  const macros = new ours.DriverMacros();
  for (;;) {
    const result = ours.preprocess(text, macros);
    if (macros.isSettled) return result;
    macros.learn(clang(macros.questions(), '-E', ...flags).stdout.match(/\w+/g) ?? []);
  }
}

/** Whether each access through a pointer has a place, and a condition, that a launch alone decides. */
function boundsOf(indexes, parameter) {
  if (!indexes) return [false];
  const { terms, accesses, readElsewhere, writtenElsewhere } = indexes;
  const isDecided = ({ offset, when }) =>
    ours.dependenciesOf(terms, [offset, when]).every((place) => terms[place][0] !== 'unknown');
  const others = [...readElsewhere, ...writtenElsewhere].includes(parameter) ? [false] : [];
  return [...accesses.filter((access) => access.parameter === parameter).map(isDecided), ...others];
}

/** The warnings of a launch with 64 work-items on each axis that the kernel uses, in groups of 8, and 64 for each integer. */
function warningsOf({ parameters, indexes, seesGroups, uninitialized }) {
  const found = uninitialized ? [`${uninitialized.place} reads ${uninitialized.name}, which is uninitialized`] : [];
  if (!indexes) return found;
  const axes = indexes.terms.filter(([kind]) => /^(id|localId|groupId)$/.test(kind)).map(([, axis]) => axis);
  if (axes.length === 0) return found;
  const sizes = (size) => Array(Math.max(...axes) + 1).fill(size);
  const shape = { global: sizes(64), local: sizes(8), offset: sizes(0) };
  const spaces = parameters.map(({ mayWrite, space }) => (mayWrite ? space : 'input'));
  spaces.push(...indexes.arrays.map(({ space }) => space));
  const search = new ours.RaceSearch(indexes, spaces, seesGroups !== undefined);
  search.space.start(shape, false);
  indexes.terms.forEach(([kind, index], place) => {
    if (kind === 'argument') search.space.setValue(place, parameters[index].space === 'private' ? 64 : 1);
  });
  const race = search.find(shape, Array(spaces.length).fill(2 ** 30));
  const sides = race?.map(({ access, item }) => `${access.place} ${access.text} in (${item})`);
  return race ? [...found, sides.join(' races with ')] : found;
}

/** For each kernel, why it has no copy of this kind, or undefined if clang compiles the copy. */
function whyNoCopy(unit, source, names, kind) {
  const rewritten = ours.rewriteKernels(unit, source, names, kind);
  let [compiled, failure] = [new Map(), 'has no copy in the IR'];
  try {
    compiled = functionsIn(clang(rewritten.source, '-O0', '-S', '-emit-llvm', '-o', '-').stdout);
  } catch (error) {
    failure = error.message.slice(0, 200);
  }
  const reasonOf = (name) =>
    rewritten.kernels.get(name).message ?? (compiled.get(ours.copyNameOf(name, kind))?.isKernel ? undefined : failure);
  return new Map(names.map((name) => [name, reasonOf(name)]));
}

const [files, kernels, pointers, warnings] = [[], [], [], []];
const copies = { checked: [], pieces: [] };
for (const name of readdirSync(folder).filter((each) => each.endsWith('.cl'))) {
  const text = readFileSync(join(folder, name), 'utf8');
  const inlined = ours.inlineIncludes([{ text, name, folder }], { prelude: '', flags: '', includeDirs: [folder] }).text;
  const tokens = preprocessed(inlined, '-cl-no-stdinc').tokens.map((token) => token.text);
  files.push({ name, tokens: tokens.length, agrees: tokens.join('\n') === clangTokens(text, '-I', folder).join('\n') });

  const source = preprocessed(inlined);
  const unit = ours.parseUnit(source, 8);
  const read = ours.summarize([unit], source.tokens.length);
  const ir = clang(text, '-I', folder, '-O2', '-fgnu89-inline', '-S', '-emit-llvm', '-o', '-').stdout;
  const functions = functionsIn(ir);
  const ownKernels = new Map([...functions].filter(([, { isKernel }]) => isKernel));
  for (const kind in copies)
    for (const [kernel, reason] of whyNoCopy(unit, source, [...ownKernels.keys()], kind))
      copies[kind].push({ name: `${name}: ${kernel}, which ${reason}`, reason });
  for (const [kernel, { parameters: judged }] of ownKernels) {
    const reading = read(kernel);
    const { parameters, indexes } = reading;
    warnings.push(...warningsOf(reading).map((warning) => `${kernel}: ${warning}`));
    kernels.push({ name: `${name}: ${kernel}`, isRead: parameters?.length === judged.length && indexes !== undefined });
    for (const [index, parameter] of judged.entries()) {
      if (!/addrspace\([12]\)/.test(parameter) || /%opencl\.|target\(/.test(parameter)) continue;
      const isProved = isProvedReadOnly(parameter);
      pointers.push({
        name: `${name}: ${kernel}, argument ${index}`,
        isUnwritten: parameters?.[index]?.mayWrite === false,
        isConstant: parameter.includes('addrspace(2)'),
        isProved,
        write: isProved ? undefined : possibleWrite(functions, kernel, index),
        bounds: boundsOf(indexes, index),
      });
    }
  }
}

/** Prints how many of `items` pass, and gives that share. */
function report(label, items, passes, namesFailures = true) {
  const failures = items.filter((item) => !passes(item));
  const share = 1 - failures.length / items.length;
  console.log(`${label}: ${items.length - failures.length} of ${items.length} (${(100 * share).toFixed(1)}%)`);
  if (namesFailures) for (const { name } of failures) console.log(`  not ${name}`);
  return share;
}

const tokenCount = files.reduce((sum, { tokens }) => sum + tokens, 0);
const agreeing = report(`Files whose tokens are clang's (${tokenCount} tokens)`, files, ({ agrees }) => agrees);
report('Kernels read', kernels, ({ isRead }) => isRead);
const checked = report('Kernels whose checked copy compiles', copies.checked, ({ reason }) => !reason);
report('Kernels whose copy for a group compiles', copies.pieces, ({ reason }) => !reason);
const unwritten = pointers.filter(({ isUnwritten }) => isUnwritten);
const wrong = unwritten.filter(({ write }) => write);
const followed = unwritten.filter(({ isProved }) => !isProved).length;
console.log(
  `Pointers wrongly called unwritten: ${wrong.length} of ${unwritten.length} (${followed} judged by following the IR)`,
);
for (const { name, write } of wrong) console.log(`  ${name}: ${write}`);
const written = pointers.filter(({ isUnwritten }) => !isUnwritten);
report('Written for us, and in the IR', written, ({ write }) => write);
const readOnly = pointers.filter(({ isProved }) => isProved);
const proved = report('Read-only for clang, and for us', readOnly, ({ isUnwritten }) => isUnwritten);
report(
  '  in global memory alone',
  readOnly.filter(({ isConstant }) => !isConstant),
  ({ isUnwritten }) => isUnwritten,
  false,
);
const used = pointers.filter(({ bounds }) => bounds.length > 0);
report('Used pointers with an access that no data decides', used, ({ bounds }) => bounds.includes(true), false);
report('Used pointers with only such accesses', used, ({ bounds }) => !bounds.includes(false), false);
console.log(`Warnings of races and uninitialized variables: ${warnings.length}`);
for (const warning of warnings) console.log(`  ${warning}`);

// Times vary with the machine's load, so they do not decide the exit code.
console.log("The front end's time beside a cold build (the target is at most 10%):");
const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const bySize = files.toSorted((a, b) => a.tokens - b.tokens).map(({ name }) => join(folder, name));
for (const file of [here('../../kernels/square.cl'), bySize[bySize.length >> 1], bySize.at(-1)]) {
  const env = { ...process.env, POCL_CACHE_DIR: mkdtempSync(join(scratch, 'pocl-')) };
  execFileSync(process.execPath, [here('coldBuild.js'), outfile, file], { env, stdio: 'inherit' });
}
process.exitCode = agreeing === 1 && wrong.length === 0 && proved >= LEAST_PROVED && checked >= LEAST_CHECKED ? 0 : 1;
