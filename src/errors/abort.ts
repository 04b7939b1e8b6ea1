import { invalid } from './checks';

/** Throws the signal's reason if it has been aborted. */
export function checkSignal(where: string, signal: unknown): AbortSignal | undefined {
  if (signal === undefined) return undefined;
  if (typeof (signal as AbortSignal | null)?.throwIfAborted !== 'function')
    throw invalid(`${where}: signal`, "an AbortSignal, such as an AbortController's signal", signal);
  (signal as AbortSignal).throwIfAborted();
  return signal as AbortSignal;
}

const waiting = new WeakMap<AbortSignal, Set<() => void>>();

/** Returns what undoes it. A signal gets one listener however much work it has, since Node warns of more than ten. */
export function onAbort(signal: AbortSignal, react: () => void): () => void {
  if (!waiting.has(signal)) {
    const all = new Set<() => void>();
    waiting.set(signal, all);
    signal.addEventListener('abort', () => all.forEach((each) => each()), { once: true });
  }
  const reactions = waiting.get(signal)!.add(react);
  return () => reactions.delete(react);
}
