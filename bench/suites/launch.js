import { compare, target } from '../harness.js';
import { stepper } from '../stepper.js';

const COUNT = 5000;

export default async function launch({ cl, c, python }) {
  const times = await compare(
    'Queued launch, four arguments',
    {
      easycl: stepper(cl, COUNT),
      C: () => c.ask('launch.same', 64, COUNT),
      'PyOpenCL, usual': () => python.ask('launch.usual', 64, COUNT),
      'PyOpenCL, best': () => python.ask('launch.best', 64, COUNT),
    },
    { rounds: 60, unit: 'µs' },
  );
  target('launch: easycl / best PyOpenCL', times.easycl / times['PyOpenCL, best'], 'below', 1);
  target('launch: easycl / C', times.easycl / times.C, 'at most', 1.15);
}
