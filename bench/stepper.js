import { check, fromRoot, timed } from './harness.js';

/** A sampler for `count` queued launches that swap their two buffers, so that no launch repeats the last one's arguments. */
export function stepper(cl, count, finish = () => cl.finish()) {
  const kernel = cl.buildKernel(fromRoot('bench/step.cl'), 'step4');
  const buffers = [cl.arrayFloat(64), cl.arrayFloat(64)];
  const launch = (call) =>
    kernel
      .in(64)
      .in(1)
      .in(buffers[call & 1])
      .out(buffers[~call & 1])
      .run1d(64, 64);
  return () => {
    buffers[0].fill(0);
    cl.finish();
    const elapsed = timed(count, launch, finish);
    check(
      buffers[count % 2].read().every((value) => value === count),
      'queued launches',
    );
    return elapsed;
  };
}
