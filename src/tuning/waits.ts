// The waits of a search. Each has a blocking form for `tune`, and an asynchronous form for `tune.async`.

import { CLEvent } from '../commands/CLEvent';
import type { Context } from '../commands/Context';
import type { EasyCL } from '../easycl/EasyCL';
import { runStepsAsync } from '../opencl/buildThread';
import { runSteps, type Steps, waitFor } from '../opencl/slowCalls';

/** Waits for a build. An asynchronous one is queued behind the context's other asynchronous builds. */
export const waitForBuild = <T>(context: Context, build: Steps<T>, signal?: AbortSignal): Steps<T> =>
  waitFor({ blocking: () => runSteps(build), async: () => runStepsAsync(context, build, signal) });

export const waitForDevice = (cl: EasyCL): Steps<void> =>
  waitFor({ blocking: () => cl.context.finish(), async: () => cl.finishAsync() });

/** Waits for what the user's `launch` returned. */
export const waitForLaunch = (result: unknown): Steps<unknown> =>
  waitFor<unknown>({
    blocking: () => result instanceof CLEvent && result.wait(),
    async: () => Promise.resolve(result),
  });
