import { isMainThread } from 'node:worker_threads';
import type { QueueHandle } from './handles';
import { library } from './library';

/**
 * A terminated worker thread runs no more JavaScript, not even `exit` listeners, and its arrays are freed while the
 * device may still be using them. Node does run native add-ons' clean-up hooks before it frees them, so the driver's
 * `clFinish` is registered as such a hook, with the queue as its argument.
 */

type Hook = (queue: QueueHandle) => void;

let hooks: { add: Hook; remove: Hook } | null | undefined;

/** Binds Node's C++ functions for clean-up hooks, by their mangled names. Returns null if they are not found. */
function findHooks(): typeof hooks {
  const { koffi, handle } = library();
  try {
    const node = koffi.load(null);
    const isolate: unknown = node.func('_ZN2v87Isolate10GetCurrentEv', 'void *', [])();
    const finish: unknown = handle.symbol('clFinish');
    const hook = (name: string): Hook => {
      const call = node.func(`_ZN4node${name.length}${name}EPN2v87IsolateEPFvPvES3_`, 'void', [
        'void *',
        'void *',
        'uintptr_t',
      ]);
      return (queue) => void call(isolate, finish, queue);
    };
    return { add: hook('AddEnvironmentCleanupHook'), remove: hook('RemoveEnvironmentCleanupHook') };
  } catch {
    return null; // Windows mangles C++ names differently.
  }
}

/** In a worker thread, makes the thread finish `queue` however it ends. Returns a function that removes the hook. */
export function finishOnWorkerExit(queue: QueueHandle): (() => void) | undefined {
  if (isMainThread || process.versions.bun) return undefined;
  if (hooks === undefined) hooks = findHooks();
  hooks?.add(queue);
  return () => hooks?.remove(queue);
}
