import { api } from './api';
import { keepingSignalHandlers } from './signals';
import type { CallName, FunctionTable } from './signatures';

/** A driver call that may take seconds. Its pointers must be views of shared memory, since a thread may run it. */
export interface SlowCall {
  readonly name: CallName;
  readonly values: readonly unknown[];
}

/** Yielded between stretches of the host's own work: an asynchronous build lets the event loop have a turn there. */
export const PAUSE = 'pause';

/** Work that yields its slow calls and is given their results, so that one piece of code serves both kinds of build. */
export type Steps<T> = Generator<SlowCall | typeof PAUSE, T, number>;

export function slow<Name extends CallName>(name: Name, ...values: Parameters<FunctionTable[Name]>): SlowCall {
  return { name, values };
}

function callHere({ name, values }: SlowCall): number {
  return keepingSignalHandlers(() => (api[name] as (...values: unknown[]) => number)(...values));
}

export function runSteps<T>(steps: Steps<T>): T {
  let step = steps.next();
  while (!step.done) {
    let result: number;
    try {
      result = step.value === PAUSE ? 0 : callHere(step.value);
    } catch (error) {
      step = steps.throw(error);
      continue;
    }
    step = steps.next(result);
  }
  return step.value;
}
