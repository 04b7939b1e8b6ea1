import { EasyCL } from 'easycl';
import { check, compare, target } from '../harness.js';
import { stepper } from '../stepper.js';

const COUNT = 5000;

export default async function profiler() {
  const [never, off, on] = [EasyCL.create(), EasyCL.create({ profiling: true }), EasyCL.create({ profiling: true })];
  off.setProfiling(false);
  // The profiled sample includes reading its events' times.
  let samples = 0;
  const profiled = stepper(on, COUNT, () => (samples++, on.profile.summary()));
  const times = await compare(
    'Queued launch and the profiler',
    { 'never on': stepper(never, COUNT), 'switched off': stepper(off, COUNT), on: profiled },
    { rounds: 80, unit: 'µs' },
  );
  check(on.profile.summary().kernels[0].count === samples * COUNT, "the profile's count");
  target('profiler: off / never on', times['switched off'] / times['never on'], 'at most', 1.1);
  target('profiler: on / never on', times.on / times['never on'], 'at most', 1.5);
}
