import { CLEvent } from '../commands/CLEvent';
import type { Context } from '../commands/Context';
import { EasyCLError } from '../errors/EasyCLError';
import { Recording } from '../profiling/Recording';

/** The milliseconds that the kernels of `launch` take on the device. The user's own profile does not see them. */
export function deviceTime(context: Context, launch: () => unknown): number {
  const [theirs, recording] = [context.recorder, new Recording(0)];
  context.record(recording);
  try {
    const result = launch();
    context.finish();
    if (result instanceof CLEvent) result.wait();
    recording.collect();
  } finally {
    context.recorder = theirs;
    recording.discard();
  }
  const { kernels } = recording.totals.tables('time');
  if (kernels.length === 0)
    throw new EasyCLError('INVALID_VALUE', 'launch ran no kernel. Call run1d() or run() in it, with no await before.');
  return kernels.reduce((sum, { total }) => sum + total, 0);
}
