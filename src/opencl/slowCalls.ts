/**
 * Builds and tuning each have a blocking and an asynchronous form. Both forms run the same code: a generator that yields
 * each of its slow calls, and is resumed with the call's result or error.
 */

/** A slow operation, in a blocking and an asynchronous form. */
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

/** A step that yields to the event loop, so that timers and abort signals can fire. The blocking form does nothing. */
export const pause = (): Steps<void> => waitFor({ blocking: () => undefined, async: nextTimerTurn });

/**
 * Runs `steps` to the end. With `startAsync`, each slow call is started by it and awaited. Without, each call blocks.
 */
function drive<T>(
  steps: Steps<T>,
  startAsync?: (call: SlowCall<unknown>) => Promise<unknown>,
  step = steps.next(),
): T | Promise<T> {
  while (!step.done) {
    let result: unknown;
    try {
      if (startAsync) {
        return startAsync(step.value).then(
          (value) => drive(steps, startAsync, steps.next(value)),
          (error: unknown) => drive(steps, startAsync, steps.throw(error)),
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

/**
 * Runs `steps`, awaiting each slow call. `afterEach` runs after each call, and its errors are thrown inside `steps`.
 */
export async function awaitSteps<T>(steps: Steps<T>, afterEach?: () => void): Promise<T> {
  return drive(steps, async (call) => {
    const result = await call.async();
    afterEach?.();
    return result;
  });
}
