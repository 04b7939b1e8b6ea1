import { CLEvent } from '../commands/CLEvent';
import type { Context } from '../commands/Context';
import type { EasyCL } from '../easycl/EasyCL';
import { runStepsAsync } from '../opencl/buildThread';
import { runSteps, type Steps } from '../opencl/slowCalls';

/** Something slow, in a form that blocks and one that does not. */
interface Wait<T> {
  now(): T;
  later(): Promise<T>;
}

/** Work that yields its waits, so that one search serves `tune` and `tune.async`. */
export type Waiting<T> = Generator<Wait<unknown>, T, unknown>;

export function* waitFor<T>(wait: Wait<T>): Waiting<T> {
  return (yield wait) as T;
}

export const built = <T>(context: Context, steps: Steps<T>, signal?: AbortSignal): Waiting<T> =>
  waitFor({ now: () => runSteps(steps), later: () => runStepsAsync(context, steps, signal) });

export const finished = (cl: EasyCL): Waiting<void> =>
  waitFor({ now: () => cl.context.finish(), later: () => cl.finishAsync() });

/** Waits for what the user's `launch` returned. */
export const settled = (result: unknown): Waiting<unknown> =>
  waitFor({
    now: () => result instanceof CLEvent && result.wait(),
    later: () => Promise.resolve<unknown>(result) as Promise<void>,
  });

/** Lets timers and signals in, where every other wait might end at once. */
export const eventLoopTurn = (): Waiting<void> =>
  waitFor({ now: () => undefined, later: () => new Promise<void>((resolve) => setImmediate(resolve)) });

export function runBlocking<T>(work: Waiting<T>): T {
  let step = work.next();
  while (!step.done) {
    let result: unknown;
    try {
      result = step.value.now();
    } catch (error) {
      step = work.throw(error);
      continue;
    }
    step = work.next(result);
  }
  return step.value;
}

export async function runAwaiting<T>(work: Waiting<T>): Promise<T> {
  let step = work.next();
  while (!step.done) {
    step = await step.value.later().then(
      (result) => work.next(result),
      (error: unknown) => work.throw(error),
    );
  }
  return step.value;
}
