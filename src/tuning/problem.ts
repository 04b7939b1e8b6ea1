// Describes a tuning problem, so that a stored result is used only for the problem that it was measured on.

import { CLEvent } from '../commands/CLEvent';
import type { Context } from '../commands/Context';
import { setRehearsal } from '../easycl/launch/rehearsal';
import { hostDataOf } from '../layout/elements';
import type { Steps } from '../opencl/slowCalls';
import { CLBuffer } from '../wrappers/CLBuffer';
import { snapshotAll } from './data';
import { stringify } from './space';
import type { TuneOptions } from './types';
import { waitForLaunch } from './waits';

/** Launches after this many do run. Otherwise a loop that goes on until a kernel's result ends it would never end. */
const MAX_REHEARSED = 10_000;

/** The types and sizes of what the launch writes. */
export function dataShapes({ outputs, restore = [] }: TuneOptions): unknown[] {
  return [...outputs, ...restore].map((data: unknown) => {
    if (Array.isArray(data)) return data.length;
    if (data instanceof CLBuffer) return [data.region.element.name, data.region.end - data.region.start];
    const host = hostDataOf('tune', data);
    return [host?.element.name, host?.bytes.byteLength];
  });
}

/**
 * A dry run: calls `launch` without queueing its kernels, and returns a description of each launch that it asked for.
 */
export function* rehearse(context: Context, options: TuneOptions, launch: () => unknown): Steps<string[]> {
  const restore = snapshotAll(options);
  const launches: string[] = [];
  setRehearsal(context, (facts) => {
    launches.push(stringify(facts));
    if (launches.length === MAX_REHEARSED) setRehearsal(context);
  });
  try {
    const result = launch();
    if (result instanceof CLEvent) result.wait();
    // End the dry run before any await, or it would also hold back kernels from the rest of the program.
    setRehearsal(context);
    yield* waitForLaunch(result);
  } catch {
    // `launch` may throw just because its kernels did not run. A real error leaves fewer launches than the stored
    // result has, so the search runs again and reports it.
  } finally {
    setRehearsal(context);
    restore();
  }
  return launches;
}
