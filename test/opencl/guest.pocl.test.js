import { readdirSync, rmSync, readFileSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { BUILT_PACKAGE, projectRoot, range, resultOf, runScript, scratch, vendors } from '../support/helpers.js';

const on = (driver) => ({ env: { OCL_ICD_VENDORS: vendors(driver), RUSTICL_ENABLE: 'swrast' } });
const DRIVERS = ['pocl', 'oclgrind', 'rusticl'];
const KOFFI = `const koffi = (await import('node:module')).createRequire(${JSON.stringify(join(projectRoot, 'x'))})('koffi');`;

test.each(DRIVERS)('options that would crash a driver are errors that name the word, on %s', async (driver) => {
  const words = {
    '-D T=unsigned int': '"int"',
    '-I /my dir': '"dir"',
    'N=4': '"N=4"',
    '–DN=4': '"–DN=4"',
    '-': '"-"',
    '-s file.cl': 'file.cl',
    '-bogus word': 'word',
    '-include "my dir/x.h"': 'dir/x.h',
    ...(driver === 'rusticl' && {
      '-x c': '"c"',
      '-ferror-limit 5': '"5"',
      '-triple x86_64': 'x86_64',
      '-fsanitize=address': 'address',
    }),
  };
  const script = `const cl = EasyCL.create({ cache: false });
    const build = (options) => cl.buildProgramFromString('kernel void k() {}', options);
    build(${JSON.stringify(driver === 'pocl' ? '-w' : '-x cl -mllvm -x -ferror-limit 50')});
    print(${JSON.stringify(Object.keys(words))}.map((options) => { try { build(options); } catch (error) { return error.message; } }));`;
  const named = Object.values(words).map((word) =>
    expect.stringContaining(driver === 'pocl' && word[0] !== '"' ? 'ption' : word),
  );
  expect(await resultOf(script, on(driver))).toEqual(named);
});

describe('a kernel with a 2,000-arm else if', () => {
  const arms = range(2000, (n) => `if (x == ${n}) *y = ${3 * n};`).join('\nelse ');
  const file = () => join(scratch({ 'k.cl': `kernel void k${Date.now()}(int x, global int *y) { ${arms} }` }), 'k.cl');
  const use = (
    build,
    path,
  ) => `const program = await EasyCL.create({ cache: false }).${build}(${JSON.stringify(path)}, '-cl-opt-disable');
    const y = [0]; program.kernel(program.kernelNames[0]).in(1999).out(y).run1d(1);`;

  test.each(['buildProgram', 'buildProgramAsync'])(
    '%s builds it after the application has used koffi',
    async (build) => {
      const script = `${KOFFI} const abs = koffi.load(null).func('int abs(int)'); const first = koffi;
      ${use(build, file())} { ${KOFFI} print([y[0], abs(-2), koffi === first, koffi.config().sync_stack_size]); }`;
      expect(await resultOf(script)).toEqual([5997, 2, true, 2 ** 21]);
    },
  );

  test('a worker builds it', async () => {
    const body = `import('${BUILT_PACKAGE}').then(async ({ EasyCL }) => { ${use('buildProgram', file())} console.log(y[0]); })`;
    const script = `new (await import('node:worker_threads')).Worker(${JSON.stringify(body)}, { eval: true });`;
    expect(await resultOf(script, on('oclgrind'))).toBe(5997);
  });
});

test('the application can configure koffi after easycl has started', async () => {
  const script = `EasyCL.create(); ${KOFFI} print(koffi.config({ sync_stack_size: 2 ** 22 }).sync_stack_size);`;
  expect(await resultOf(script)).toBe(2 ** 22);
});

test.each(DRIVERS.flatMap((driver) => ['before', 'after'].map((when) => [when, driver])))(
  'signal handlers added %s the driver starts keep working on %s',
  async (when, driver) => {
    const signals = ['SIGHUP', 'SIGUSR1', 'SIGQUIT', 'SIGTERM', 'SIGINT', 'SIGUSR2'];
    const script = `const [signals, seen] = [${JSON.stringify(signals)}, []];
      const listen = (names) => names.forEach((name) => process.on(name, () => seen.push(name)));
      const early = ${when === 'before' ? 3 : 0};
      listen(signals.slice(0, early));
      const cl = EasyCL.create({ cache: false });
      const building = cl.buildProgramAsync(SAXPY);
      listen(signals.slice(early, 5));
      await building;
      const y = [0, 0];
      cl.buildKernelFromString('kernel void k(int a, global int *y) { y[0] = 7 / a; y[1] = 5; }', 'k')
        .in(${driver === 'oclgrind' ? 1 : 0}).out(y).run1d(1);
      listen(signals.slice(5));
      // Exports f, which loads from a memory of no pages.
      const bytes = Buffer.from('0061736d010000000105016000017f030201000503010000070501016600000a0901070041002802000b', 'hex');
      const { f } = new WebAssembly.Instance(new WebAssembly.Module(bytes)).exports;
      for (const name of [...signals, ...signals]) {
        const count = seen.length;
        process.kill(process.pid, 'SIGPIPE');
        process.kill(process.pid, name);
        for (let n = 0; n < 1000 && seen.length === count; n++) await new Promise((resolve) => setTimeout(resolve, 2));
        try { f(); } catch (error) { seen.push(error.name); }
      }
      print([y[1], seen]);`;
    const seen = [...signals, ...signals].flatMap((name) => [name, 'RuntimeError']);
    expect(await resultOf(script, on(driver))).toEqual([5, seen]);
  },
);

test('a struct whose size rusticl refuses is named, and both ways round work', async () => {
  const script = `const program = EasyCL.create().buildProgramFromString(\`
      typedef struct { int a; char b; } S; typedef struct { int a; char b; char pad[3]; } P;
      kernel void plain(S s, global int *y) { *y = s.a + s.b; }
      kernel void padded(P s, global int *y) { *y = s.a + s.b; }
      kernel void pointer(constant S *s, global int *y) { *y = s->a + s->b; }\`);
    const S = easycl.struct({ a: 'int', b: 'char' });
    const args = { plain: S.value({ a: 40, b: 2 }), padded: new DataView(Int32Array.of(40, 2).buffer) };
    args.pointer = args.padded;
    print(['plain', 'padded', 'pointer'].map((name) => {
      const y = [0];
      try { program.kernel(name).in(args[name]).out(y).run1d(1); } catch (error) { return error.message; }
      return y[0];
    }));`;
  const message = expect.stringMatching(/plain, argument 0 \(S s\).*padding.*constant pointer/);
  expect(await resultOf(script, on('rusticl'))).toEqual([message, 42, 42]);
});

test("troubleshooting has the symptom and the cure for emptied files in PoCL's cache", async () => {
  const env = { POCL_CACHE_DIR: scratch(), EASYCL_CACHE_DIR: scratch() };
  const script = `const y = [0]; EasyCL.create().buildKernelFromString('kernel void k(global int *y) { *y = 7; }', 'k').out(y).run1d(1); print(y);`;
  await resultOf(script, { env });
  for (const name of readdirSync(env.POCL_CACHE_DIR, { recursive: true }))
    if (name.endsWith('.so')) truncateSync(join(env.POCL_CACHE_DIR, name));
  const { stderr, signal } = await runScript(script, { env });
  expect(signal).toBe('SIGABRT');
  for (const text of [stderr, readFileSync(join(projectRoot, 'docs/troubleshooting.md'), 'utf8')])
    expect(text).toMatch(/dlopen\(".*\.so"\) failed.*file too short/);
  rmSync(env.POCL_CACHE_DIR, { recursive: true });
  expect(await resultOf(script, { env })).toEqual([7]);
});
