import { CLEvent } from '../commands/CLEvent';
import type { Context } from '../commands/Context';
import { setRehearsal } from '../easycl/launch/rehearsal';
import { hostDataOf } from '../layout/elements';
import type { Steps } from '../opencl/slowCalls';
import { CLBuffer } from '../wrappers/CLBuffer';
import { saveAll } from './data';
import { spell } from './space';
import type { TuneOptions } from './types';
import { settled } from './waits';

/** What tells one problem from another, besides the user's `key`. */

/** Later launches do run: a loop that goes on until a kernel says so would never end otherwise. */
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

/** Calls `launch` with its kernels held back, and describes each launch that it asked for. */
export function* rehearse(context: Context, options: TuneOptions, launch: () => unknown): Steps<string[]> {
  const restore = saveAll(options);
  const launches: string[] = [];
  setRehearsal(context, (facts) => {
    if (launches.push(spell(facts)) === MAX_REHEARSED) setRehearsal(context);
  });
  try {
    const result = launch();
    if (result instanceof CLEvent) result.wait();
    // Past an await, the kernels held back could be those of the rest of the program.
    setRehearsal(context);
    yield* settled(result);
  } catch {
    // It may miss its kernels' results. A real fault leaves fewer launches than were stored, and shows in the trials.
  } finally {
    setRehearsal(context);
    restore();
  }
  return launches;
}
