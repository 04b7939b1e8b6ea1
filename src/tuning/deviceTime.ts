import type { EasyCL } from '../easycl/EasyCL';
import { EasyCLError } from '../errors/EasyCLError';
import type { Steps } from '../opencl/slowCalls';
import { Recording } from '../profiling/Recording';
import { waitForDevice, waitForLaunch } from './waits';

/**
 * Calls `launch`, and returns the milliseconds that its kernels took on the device. If the driver reports no event
 * times, it returns the host time of the whole call. These kernels stay out of the user's profile.
 */
export function* deviceTime(cl: EasyCL, launch: () => unknown): Steps<number> {
  const { context } = cl;
  yield* waitForDevice(cl);
  const userRecorder = context.recorder;
  const recording = new Recording(0);
  let hostTime: number;
  context.setRecorder(recording);
  try {
    const started = performance.now();
    try {
      yield* waitForLaunch(launch());
    } finally {
      // Wait even after a failure, because the data cannot be restored while the device is using it.
      yield* waitForDevice(cl);
    }
    hostTime = performance.now() - started;
    recording.collect();
  } finally {
    if (context.recorder === recording) context.recorder = userRecorder;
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
