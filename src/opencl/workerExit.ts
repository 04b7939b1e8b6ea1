import { isMainThread } from 'node:worker_threads';
import type { QueueHandle } from './handles';
import { library } from './library';

/**
 * A worker that is terminated runs no JavaScript, not even `exit` listeners, and then frees the arrays that the device may
 * still be using. Node's clean-up hooks for native add-ons do run, and before that, so `clFinish` itself is made one.
 */

type Hook = (queue: QueueHandle) => void;

let hooks: { add: Hook; remove: Hook } | null | undefined;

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
    return null; // Windows spells these names differently.
  }
}

/** In a worker thread, has `queue` finished when the thread ends in any way. Returns what undoes that. */
export function finishWithWorker(queue: QueueHandle): (() => void) | undefined {
  if (isMainThread || process.versions.bun) return undefined;
  if (hooks === undefined) hooks = findHooks();
  hooks?.add(queue);
  return () => hooks?.remove(queue);
}
