import { expect, test } from 'vitest';
import { BUILT_PACKAGE, CLI, easycl, run, scratch } from '../../support/helpers.js';

const folder = (script) =>
  scratch({
    'bad.cl': `kernel void gather(global const int *index, global const int *x, global int *y) {
  y[get_global_id(0)] = x[index[0]];
}
kernel void total(global int *y) {
  y[0] += get_global_id(0);
}`,
    'elsewhere.cjs': "Object.defineProperty(process, 'platform', { value: 'freebsd' });",
    'script.mjs': `import { EasyCL } from '${BUILT_PACKAGE}';\n${script}`,
  });
const gather = (options, at) =>
  `const cl = EasyCL.create(${options}), program = cl.buildProgram('bad.cl');
  program.kernel('gather').in([${at}]).in([1, 2]).out([0]).run1d(1);`;
const NOTICE = 'easycl: Using checked runs on the device. Races are found only where they are sure';
const FAR = 'gather, argument 1 (global const int *x): has 2 elements, but bad.cl:2 read x[index[0]] at x[2000000000]';

test('--device lists each bad access and warning once, whatever the script asks for', async () => {
  const cwd = folder(`${gather('{ checked: false }', 2e9)}
    for (const n of [1e6, 2e6]) program.kernel('gather').in([0]).in([1]).out([0]).run1d(n);
    program.kernel('total').inout([0]).run1d(2);
    console.log(cl.device.platform.name, process.argv[2]);`);
  const { status, stdout, stderr } = await easycl(['check', '--device', 'script.mjs', '--help'], { cwd });
  expect(stderr.trim().split('\n\n')).toEqual([
    expect.stringContaining(NOTICE),
    `${FAR}, in work-item 0.`,
    expect.stringMatching(/^gather, argument 2 .*has 1 element, but bad.cl:2 wrote/),
    expect.stringMatching(/^total, .* race for y\[0\]/),
    'easycl: 3 problems found.',
  ]);
  expect([status, stdout]).toEqual([1, 'Portable Computing Language --help\n']);
});

test('an unchecked kernel is a problem, and its overrun is still refused', async () => {
  const cwd = folder(`${gather('', 0)}
    cl.buildProgramFromBinary(program.getBinary()).kernel('gather').in([0]).in([1]).out([0]).run1d(1e8);`);
  const { status, stderr } = await easycl(['check', '-d', 'cpu', 'script.mjs'], { cwd });
  expect(stderr).toContain('\ngather runs unchecked');
  expect([status, stderr]).toEqual([1, expect.stringContaining('2 problems found; the script exited with 1.')]);
});

test('--device chooses the device, and a clean script exits with 0', async () => {
  const cwd = folder(gather('', 1));
  expect(await easycl(['check', '--device', '0', 'script.mjs'], { cwd })).toMatchObject({ status: 0 });
  const { status, stderr } = await easycl(['check', '--device', 'nonesuch', 'script.mjs'], { cwd });
  expect([status, stderr]).toEqual([1, expect.stringContaining('nonesuch')]);
});

test('where Oclgrind cannot run, it uses the device and says so', async () => {
  const cwd = folder(gather('', 2e9));
  const { status, stderr } = await run(process.execPath, ['-r', './elsewhere.cjs', CLI, 'check', 'script.mjs'], {
    cwd,
  });
  for (const part of ['Oclgrind needs Linux', NOTICE, FAR]) expect(stderr).toContain(part);
  expect(status).toBe(1);
});

test('on Oclgrind, a script that asks for checked runs has its faults reported at its own lines', async () => {
  const cwd = folder(`${gather('{ checked: true }', 2)} program.kernel('total').inout([0]).run1d(2);`);
  const { status, stderr } = await easycl(['check', 'script.mjs'], { cwd, env: { EASYCL_CHECKED: '1' } });
  expect(stderr).toMatch(/^gather: out-of-bounds read .*\n.*bad.cl:2: [^]*^total: data race .*\n.*bad.cl:5: /m);
  expect(status).toBe(1);
});
