import { expect, test } from 'vitest';
import { CROSSINGS } from '../scripts/parts';
import { resultOf, scratch, SQUARE } from './support/helpers.js';

test('all that is imported from a part is a plain function, which a stand-in can call on', async () => {
  const taken = CROSSINGS.filter(({ part }) => part);
  expect(taken).toContainEqual({ name: 'tune', from: 'tuning/tune', by: 'index', part: 'tuning' });
  for (const { name, from } of taken) {
    const { [name]: value } = await import(/* @vite-ignore */ `../src/${from}`);
    expect(String(value), `${name} of ${from}`).toMatch(/^(async )?function\b|^\(.*\) =>/);
  }
});

test('a script that hits the cache loads only the core, and no module for workers', async () => {
  const script = `
    import { createRequire } from 'node:module';
    const y = [0];
    EasyCL.create().buildKernel(${JSON.stringify(SQUARE)}, 'square').in([3]).out(y).run1d(1);
    const files = Object.keys(createRequire(import.meta.url).cache).flatMap((path) => /dist.(\\w+\\.cjs)$/.exec(path)?.[1] ?? []);
    print([y[0], files, process.moduleLoadList.includes('NativeModule worker_threads')]);`;
  const env = { EASYCL_CACHE_DIR: scratch() };
  expect(await resultOf(script, { env })).toEqual([9, ['index.cjs', 'reflection.cjs'], false]);
  expect(await resultOf(script, { env })).toEqual([9, ['index.cjs'], false]);
});

test('the built package names its classes in messages', async () => {
  const script = `
    const cl = EasyCL.create();
    try { cl.buildKernel(${JSON.stringify(SQUARE)}, 'square').in(cl.arrayInt(1)); } catch (error) { print([error.constructor.name, error.message]); }`;
  expect(await resultOf(script)).toEqual(['EasyCLError', expect.stringContaining('got a CLArray of Int32Array')]);
});
