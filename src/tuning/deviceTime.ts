import type { EasyCL } from '../easycl/EasyCL';
import { EasyCLError } from '../errors/EasyCLError';
import type { Steps } from '../opencl/slowCalls';
import { Recording } from '../profiling/Recording';
import { finished, settled } from './waits';

/**
 * The milliseconds that the kernels of `launch` take on the device, or where the driver cannot tell, that all of it takes
 * on the host. The user's own profile does not see them.
 */
export function* deviceTime(cl: EasyCL, launch: () => unknown): Steps<number> {
  const { context } = cl;
  yield* finished(cl);
  const [theirs, recording] = [context.recorder, new Recording(0)];
  let hostTime: number;
  context.record(recording);
  try {
    const started = performance.now();
    try {
      yield* settled(launch());
    } finally {
      // Even after a failure: the data cannot be restored while the device has it.
      yield* finished(cl);
    }
    hostTime = performance.now() - started;
    recording.collect();
  } finally {
    if (context.recorder === recording) context.recorder = theirs;
    recording.discard();
  }
  const { kernels } = recording.totals.tables('time');
  if (kernels.length === 0)
    throw new EasyCLError(
      'INVALID_VALUE',
      'launch ran no kernel. Call run1d() or run() in it. Only tune.async() waits for an await before that.',
    );
  return context.quirks.hasNoEventTimes ? hostTime : kernels.reduce((sum, { total }) => sum + total, 0);
}
