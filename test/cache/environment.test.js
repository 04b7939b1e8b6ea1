import { expect, test } from 'vitest';
import { driver, resultOf, runScript, scratch } from '../support/helpers.js';

const [FLAGS, GROUP] =
  driver === 'pocl'
    ? ['POCL_EXTRA_BUILD_FLAGS', 'POCL_MAX_WORK_GROUP_SIZE']
    : ['OCLGRIND_BUILD_OPTIONS', 'OCLGRIND_MAX_WGSIZE'];

const head = (cache) => `const cl = EasyCL.create({ cache: ${JSON.stringify(cache)} });`;

test("a variable that changes a build is in the key, even once it is unset, and is not in a tag's", async () => {
  const start = `${head(scratch())}
    const source = '#ifndef N\\n#define N 1\\n#endif\\nkernel void k(global int *y) { *y = N; }';
    const valueOf = (program) => { const y = [0]; program.kernel('k').out(y).run1d(1); return y[0]; };
    const build = (options) => { const program = cl.buildProgramFromString(source, options); return [valueOf(program), program.fromCache]; };`;
  const env = { [FLAGS]: '-DN=7' };
  const first = `${start} print(build({ tag: 't' })); delete process.env.${FLAGS}; build();`;
  expect(await resultOf(first, { env })).toEqual([7, false]);
  expect(await resultOf(`${start} print([build(), valueOf(cl.loadProgram('t'))])`)).toEqual([[1, false], 7]);
  expect(await resultOf(`${start} print(build())`, { env })).toEqual([7, true]);
});

test.each([
  ['lower', {}, { [GROUP]: '64' }],
  ['higher', { [GROUP]: '64' }, {}],
])('a hit, a tag and a binary run under a %s limit than they were built under', async (_, before, after) => {
  const folder = scratch();
  const start = `${head(folder)} import fs from 'node:fs'; const file = ${JSON.stringify(`${folder}/binary`)};
    const source = 'kernel void k(global int *y) { int i = get_global_id(1) * 16 + get_global_id(0); barrier(CLK_GLOBAL_MEM_FENCE); y[i] = i; }';`;
  const save = `${start} fs.writeFileSync(file, cl.buildProgramFromString(source, { tag: 't' }).getBinary()); print(0);`;
  await resultOf(save, { env: before });
  const use = `${start}
    const programs = [cl.buildProgramFromString(source), cl.loadProgram('t'), cl.buildProgramFromBinary(fs.readFileSync(file))];
    print([programs[0].fromCache, ...programs.map((program) => {
      const [kernel, y] = [program.kernel('k'), new Int32Array(256)];
      kernel.out(y).run([16, 16], cl.device.maxWorkGroupSize > 64 ? [16, 16] : undefined);
      return y.every((value, i) => value === i) && kernel.limits.maxWorkGroupSize === cl.device.maxWorkGroupSize;
    })]);`;
  expect(await resultOf(use, { env: after })).toEqual([true, true, true, true]);
});

test("a winner is stored for each setting of the driver's limits and variables", async () => {
  const script = `${head(scratch())} const y = new Int32Array(128);
    const { best, fromCache } = easycl.tune(cl, {
      source: '#ifndef N\\n#define N 128\\n#endif\\nkernel void k(global int *y) { y[get_global_id(0)] = get_local_size(0) == N; }',
      kernel: 'k', local: [128, 32], key: 'one', repeats: 1,
      launch: (kernel, { local }) => kernel.out(y).run1d(128, local), outputs: [y], reference: [y.map(() => 1)],
    });
    print([best.local, fromCache]);`;
  expect(await resultOf(script)).toEqual([128, false]);
  expect(await resultOf(script, { env: { [FLAGS]: '-DN=32' } })).toEqual([32, false]);
  expect((await runScript(script, { env: { [GROUP]: '64' } })).stderr).toContain('TUNING_FAILED');
  expect(await resultOf(script)).toEqual([128, true]);
});
