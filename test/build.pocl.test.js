import { expect, test } from 'vitest';
import { projectRoot, resultOf, SQUARE } from './support/helpers.js';

const REQUIRE = `import { createRequire } from 'node:module'; const require = createRequire(${JSON.stringify(projectRoot)});`;

test('koffi and Eta load on first use, and YAML does not load', async () => {
  const script = `${REQUIRE}
    const loaded = () => ['koffi', 'eta', 'yaml'].filter((name) => [...Object.keys(require.cache), ...process.report.getReport().sharedObjects].some((path) => path.includes('/' + name + '/') || path.endsWith(name + '.node')));
    const [atImport, cl, atCreate] = [loaded(), EasyCL.create(), loaded()];
    new easycl.TemplatedKernel(cl).render('<%= 1 %>');
    print([atImport, atCreate, loaded()]);`;
  expect(await resultOf(script)).toEqual([[], ['koffi'], ['koffi', 'eta']]);
});

test('import and require give one set of classes', async () => {
  const script = `${REQUIRE} const all = Object.entries(require('easycl'));
    print([all.length > 20, all.filter(([name, value]) => easycl[name] !== value)]);`;
  expect(await resultOf(script)).toEqual([true, []]);
});

test('a stack trace names our functions with no flag', async () => {
  const script = `try { EasyCL.create().buildProgram('missing.cl'); } catch (error) { print(error.stack); }`;
  expect(await resultOf(script)).toMatch(/at readTextFile [^]*at sourceFromFile [^]*EasyCL\.buildProgram /);
});

test('the built package names its classes in messages', async () => {
  const script = `
    const cl = EasyCL.create();
    try { cl.buildKernel(${JSON.stringify(SQUARE)}, 'square').in(cl.arrayInt(1)); } catch (error) { print([error.constructor.name, error.message]); }`;
  expect(await resultOf(script)).toEqual(['EasyCLError', expect.stringContaining('got a CLArray of Int32Array')]);
});

test('every exported class and function has its own name in the built package', async () => {
  const script = `print(Object.entries(easycl).filter(([name, value]) => typeof value === 'function' && value.name !== name).map(([name]) => name));`;
  expect(await resultOf(script)).toEqual([]);
});
