import { CLEvent } from '../commands/CLEvent';
import type { Context } from '../commands/Context';
import { EasyCLError } from '../errors/EasyCLError';
import { Recording } from '../profiling/Recording';

/**
 * The milliseconds that the kernels of `launch` take on the device, or where the driver cannot tell, that all of it takes
 * on the host. The user's own profile does not see them.
 */
export function deviceTime(context: Context, launch: () => unknown): number {
  const [theirs, recording] = [context.recorder, new Recording(0)];
  let hostTime: number;
  context.record(recording);
  try {
    if (context.quirks.hasNoEventTimes) context.finish();
    const started = performance.now();
    const result = launch();
    context.finish();
    if (result instanceof CLEvent) result.wait();
    hostTime = performance.now() - started;
    recording.collect();
  } finally {
    context.recorder = theirs;
    recording.discard();
  }
  const { kernels } = recording.totals.tables('time');
  if (kernels.length === 0)
    throw new EasyCLError('INVALID_VALUE', 'launch ran no kernel. Call run1d() or run() in it, with no await before.');
  return context.quirks.hasNoEventTimes ? hostTime : kernels.reduce((sum, { total }) => sum + total, 0);
}
