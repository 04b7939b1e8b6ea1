import { join } from 'node:path';
import { check, compare, runNode, scratch, target, timed } from '../harness.js';

export default async function startup() {
  const build = (fromCache, env) => () => Number(runNode('bench/scripts/build.js', [String(fromCache)], env()));
  const primed = { EASYCL_CACHE_DIR: scratch() };
  runNode('bench/scripts/build.js', ['false'], primed);
  const builds = await compare(
    'buildKernel in a new process',
    {
      "from easycl's cache": build(true, () => primed),
      "from source, driver's cache warm": build(false, () => ({ EASYCL_NO_CACHE: '1' })),
      'from source, cold': build(false, () => ({ EASYCL_NO_CACHE: '1', POCL_CACHE_DIR: scratch() })),
    },
    { rounds: 6 },
  );
  const [cached, warm, cold] = Object.values(builds);
  target('build: cold / cached', cold / cached, 'at least', 100);
  target("build: driver's warm cache / cached", warm / cached, 'at least', 5);

  const own = (name) => () =>
    100 *
    runNode('bench/scripts/ownTime.js', [`kernels/${name}.cl`, name], {
      EASYCL_CACHE_DIR: scratch(),
      POCL_CACHE_DIR: scratch(),
    });
  const shares = await compare(
    "easycl's own time in a cold build",
    { square: own('square'), mandelbrot: own('mandelbrot') },
    { rounds: 3, unit: '%' },
  );
  target('cold build: % added to the driver', Math.max(...Object.values(shares)), 'at most', 10);

  const binary = join(scratch(), 'square.bin');
  runNode('bench/scripts/bare.js', [binary, 'save']);
  const whole =
    (...command) =>
    () =>
      timed(1, () => check(runNode(...command) === '1 4 9 16 25', command[0]));
  const scripts = await compare(
    'Whole quick-start script, warm',
    { easycl: whole('examples/quickstart.js'), 'bare koffi': whole('bench/scripts/bare.js', [binary]) },
    { rounds: 41 },
  );
  target('quick start: easycl / bare koffi', scripts.easycl / scripts['bare koffi'], 'at most', 1.35);
}
