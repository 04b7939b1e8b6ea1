/**
 * Builds and tuning each have a blocking and an asynchronous form. Both forms run the same code: a generator that yields
 * each of its slow calls, and is resumed with the call's result or error.
 */

/** Something that takes long, in a form that blocks and a form that does not. */
export interface SlowCall<T> {
  blocking(): T;
  async(): Promise<T>;
}

/** Work that yields its slow calls and ends with a `T`. */
export type Steps<T> = Generator<SlowCall<unknown>, T, unknown>;

/** Makes one slow call from inside `Steps`: `const result = yield* waitFor(call)`. */
export function* waitFor<T>(call: SlowCall<T>): Steps<T> {
  return (yield call) as T;
}

export const nextTimerTurn = (): Promise<void> => new Promise((resolve) => setTimeout(resolve));

/** Lets timers and signals in between stretches of JavaScript work. The blocking form does nothing. */
export const pause = (): Steps<void> => waitFor({ blocking: () => undefined, async: nextTimerTurn });

/** Runs `steps` to the end. If `start` is given, each slow call is started with it and awaited. */
function drive<T>(
  steps: Steps<T>,
  start?: (call: SlowCall<unknown>) => Promise<unknown>,
  step = steps.next(),
): T | Promise<T> {
  while (!step.done) {
    let result: unknown;
    try {
      if (start) {
        return start(step.value).then(
          (value) => drive(steps, start, steps.next(value)),
          (error: unknown) => drive(steps, start, steps.throw(error)),
        );
      }
      result = step.value.blocking();
    } catch (error) {
      step = steps.throw(error);
      continue;
    }
    step = steps.next(result);
  }
  return step.value;
}

/** Runs `steps`, blocking in each slow call. */
export function runSteps<T>(steps: Steps<T>): T {
  return drive(steps) as T;
}

/** Runs `steps` with the event loop free during each slow call. What `afterEach` throws is thrown inside `steps`. */
export async function awaitSteps<T>(steps: Steps<T>, afterEach?: () => void): Promise<T> {
  return drive(steps, async (call) => {
    const result = await call.async();
    afterEach?.();
    return result;
  });
}
