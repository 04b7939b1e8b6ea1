import { CLEvent } from '../commands/CLEvent';
import type { Context } from '../commands/Context';
import type { EasyCL } from '../easycl/EasyCL';
import { runStepsAsync } from '../opencl/buildThread';
import { runSteps, type Steps, waitFor } from '../opencl/slowCalls';

/** The slow calls of a search, which let one piece of code serve `tune` and `tune.async`. */

/** Waits for a build, which takes its turn among the other asynchronous builds. */
export const built = <T>(context: Context, build: Steps<T>, signal?: AbortSignal): Steps<T> =>
  waitFor({ blocking: () => runSteps(build), async: () => runStepsAsync(context, build, signal) });

export const finished = (cl: EasyCL): Steps<void> =>
  waitFor({ blocking: () => cl.context.finish(), async: () => cl.finishAsync() });

/** Waits for what the user's `launch` returned. */
export const settled = (result: unknown): Steps<unknown> =>
  waitFor<unknown>({
    blocking: () => result instanceof CLEvent && result.wait(),
    async: () => Promise.resolve(result),
  });
