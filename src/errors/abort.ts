import { invalid } from './checks';

/** Checks the user's `signal` option and returns it. Throws the signal's reason if it has been aborted. */
export function checkSignal(where: string, signal: unknown): AbortSignal | undefined {
  if (signal === undefined) return undefined;
  if (typeof (signal as AbortSignal | null)?.throwIfAborted !== 'function')
    throw invalid(`${where}: signal`, "an AbortSignal, such as an AbortController's signal", signal);
  (signal as AbortSignal).throwIfAborted();
  return signal as AbortSignal;
}

const callbacksBySignal = new WeakMap<AbortSignal, Set<() => void>>();

/**
 * Calls `callback` when `signal` is aborted. Returns a function that unsubscribes. All callbacks of one signal share
 * one event listener, because Node warns when there are more than ten.
 */
export function onAbort(signal: AbortSignal, callback: () => void): () => void {
  if (!callbacksBySignal.has(signal)) {
    const all = new Set<() => void>();
    callbacksBySignal.set(signal, all);
    signal.addEventListener('abort', () => all.forEach((each) => each()), { once: true });
  }
  const callbacks = callbacksBySignal.get(signal)!.add(callback);
  return () => callbacks.delete(callback);
}
