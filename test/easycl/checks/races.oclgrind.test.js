import { expect, test, vi } from 'vitest';
import { freshCL, range } from '../../support/helpers.js';
import { takeOclgrindReports } from '../../support/oclgrind.js';
import { choices } from './randomKernels.js';

const [PROGRAMS, KERNELS, LENGTH] = [20, 12, 512];

/** Every index stays inside LENGTH. A statement has a line of its own. */
function randomKernel(name, { below, pick }) {
  const isGrouped = below(2) === 0;
  const own = () => (isGrouped ? pick('i', 'l') : 'i');
  const index = (turn) =>
    pick(
      ...range(5, () => 'i'),
      own,
      () => `${own()} + ${pick(1, 'n', turn)}`,
      () => `${own()} ${pick('/ 2', '% n', '^ 1', '* 2', '* 2 + 1', '& 6')}`,
      () => pick('0', 'min(i, n)', '64 - i', `i * n + ${turn}`, `i + ${turn} * 32`, 'x[i] & 7', '(uchar)(i * 64)'),
    );
  const access = (turn) => {
    const array = isGrouped ? pick('y', 't') : 'y';
    const at = `${array}[${index(turn)}]`;
    const value = () => pick('7', 'n', 'i', 'i / 2', 'x[i]', 'x[i / 2]', 'x[0] + 1', `${array}[${index(turn)}] + 1`);
    const guard = pick(
      '',
      '',
      '',
      '',
      'if (i < n)',
      'if (i == 0)',
      'if (i % 2)',
      'if (x[i] < 0)',
      `if (${own()} == ${turn})`,
    );
    return `${guard} ${pick(`${at} = ${value()}`, `${at} = ${value()}`, `${at} += x[i]`, `z[i] = ${at}`, `atomic_inc(&${at})`)};`;
  };
  const wait = () => (isGrouped ? pick('', 'barrier(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE);', 'wait();') : '');
  const loop = () => `for (int k = 0; k < ${pick(2, 'n')}; k++) { ${access('k')}\n${wait()} ${pick('', access('k'))} }`;
  const statements = range(
    1 + below(3),
    () =>
      pick(
        () => access(2),
        () => access(3),
        loop,
      ) + wait(),
  );
  const [argument, declared] = isGrouped ? pick(['local int *t,', ''], ['', `local int t[${LENGTH}];`]) : ['', ''];
  return `kernel void ${name}(global int *y, global int *z, global const int *x, ${argument} int n) { ${declared}
    int i = get_global_id(0) + get_global_id(1) * get_global_size(0)${isGrouped ? ', l = get_local_id(0)' : ''};
    ${statements.join('\n')}
  }`;
}

test('Oclgrind confirms each race that we report, and we report most of those that it sees', () => {
  vi.stubEnv('OCLGRIND_NUM_THREADS', '1');
  vi.stubEnv('OCLGRIND_MAX_ERRORS', '100000000');
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  const all = [];
  for (const stream of range(PROGRAMS)) {
    const random = choices(stream);
    const sources = range(KERNELS, (at) => randomKernel(`k${stream}_${at}`, random));
    const prelude = 'void wait(void) { barrier(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE); }\n';
    const program = freshCL({ cache: false }).buildProgramFromString(
      prelude + sources.join('\n'),
      '-cl-opt-disable -w',
    );
    sources.forEach((source, at) => {
      const [y, z, x] = range(3, (array) => Int32Array.from(range(LENGTH, (k) => 1000 * (array + 1) + k)));
      const values = { y, z, x, n: 1 + random.below(5), ...(source.includes('*t') && { t: LENGTH }) };
      // Oclgrind misses some races between groups that are narrower than a 2D launch, so each group here has whole rows.
      const [global, local] = random.pick(
        [2, 2],
        [4, 1],
        [8, 4],
        [8, 8],
        [
          [4, 2],
          [4, 1],
        ],
        [
          [2, 4],
          [2, 2],
        ],
      );
      warn.mockClear();
      program.kernel(`k${stream}_${at}`).args(values).run(global, local);
      const ours = warn.mock.calls.find(([, { code }]) => code === 'EASYCL_RACE')?.[0];
      const seen = takeOclgrindReports().match(/data race at \w+/g) ?? [];
      const isConfirmed = seen.includes(`data race at ${/\(local|local array/.test(ours) ? 'local' : 'global'}`);
      all.push({ source, launch: [global, local, values.n], ours, isConfirmed, races: seen.length > 0 });
    });
  }
  expect(all.filter(({ ours, isConfirmed }) => ours && !isConfirmed).slice(0, 3)).toEqual([]);
  const racing = all.filter(({ races }) => races);
  expect(racing.length / all.length).toSatisfy((share) => share > 0.1 && share < 0.75);
  expect(racing.filter(({ ours }) => ours).length / racing.length).toBeGreaterThan(0.5);
});
