import { check, compare, fromRoot, target, timed } from '../harness.js';

const [COUNT, GROUP, GROUPS] = [5000, 64, 3];
const N = GROUP * GROUPS;

/** The sum of both buffers at the end, if `covers(call, group)` says which groups each launch runs. */
function expectedSum(covers) {
  let total = 0;
  for (let group = 0; group < GROUPS; group++) {
    const values = [0, 0];
    for (let call = 0; call < COUNT; call++) if (covers(call, group)) values[~call & 1] = values[call & 1] + 1;
    total += GROUP * (values[0] + values[1]);
  }
  return total;
}

export default async function launchWays({ cl, c }) {
  const step = cl.buildKernel(fromRoot('bench/step.cl'), 'step4');
  const staged = cl.buildKernel(fromRoot('bench/staged.cl'), 'staged');
  const buffers = [cl.arrayFloat(N), cl.arrayFloat(N)];
  const given = (kernel, call) =>
    kernel
      .in(N)
      .in(1)
      .in(buffers[call & 1])
      .out(buffers[~call & 1]);
  const ways = {
    'changing sizes': {
      task: 'launch.sizes',
      launch: (call) => given(step, call).run1d(GROUP * (1 + (call % GROUPS)), GROUP),
      covers: (call, group) => group <= call % GROUPS,
    },
    'an offset': {
      task: 'launch.offset',
      launch: (call) => given(step, call).run1d(GROUP, GROUP, { offset: GROUP * (call % GROUPS) }),
      covers: (call, group) => group === call % GROUPS,
    },
    'local memory': {
      task: 'launch.local',
      launch: (call) => given(staged, call).local(GROUP).run1d(GROUP, GROUP),
    },
    'args()': {
      task: 'launch.same',
      launch: (call) => step.args({ n: N, a: 1, x: buffers[call & 1], y: buffers[~call & 1] }).run1d(GROUP, GROUP),
    },
  };
  for (const [way, { task, launch, covers = (_, group) => group === 0 }] of Object.entries(ways)) {
    const expected = expectedSum(covers);
    const times = await compare(
      `Queued launch with ${way}`,
      {
        easycl() {
          for (const buffer of buffers) buffer.fill(0);
          cl.finish();
          const elapsed = timed(COUNT, launch, () => cl.finish());
          check(buffers.flatMap((buffer) => [...buffer.read()]).reduce((a, b) => a + b) === expected, way);
          return elapsed;
        },
        async C() {
          const { elapsed, checksum } = await c.askWithChecksum(task, N, COUNT);
          check(checksum === expected, `${way}, in C`);
          return elapsed;
        },
      },
      { rounds: 61, unit: 'µs' },
    );
    target(`launch with ${way}: easycl / C`, times.easycl / times.C, 'at most', 1.15);
  }
}
