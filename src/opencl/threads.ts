import { createRequire } from 'node:module';
import type * as Threads from 'node:worker_threads';

/**
 * Whether it is certain that the process has no worker. Asking Node's own module would load it, which with the start
 * lock costs a short script 3 ms. A thread that is a worker, or has started one, has loaded
 * modules for that. The list of them is not documented, so any list that looks unfamiliar counts as "not certain".
 */
export function isOnlyThread(): boolean {
  const { moduleLoadList: loaded = [] } = process as { moduleLoadList?: string[] };
  const isForWorkers = (name: string): boolean =>
    name.startsWith('NativeModule') && name.includes('worker') && !name.endsWith('/js_transferable');
  return loaded.includes('NativeModule fs') && !loaded.some(isForWorkers);
}

export function workerThreads(): typeof Threads {
  return createRequire(import.meta.url)('node:worker_threads') as typeof Threads;
}

export const isMainThread = isOnlyThread() || workerThreads().isMainThread;
