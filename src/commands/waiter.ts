import { isMainThread } from 'node:worker_threads';
import { nativeFunction } from '../opencl/api';
import { type EventHandle, words } from '../opencl/handles';
import type { Quirks } from '../opencl/quirks';

/**
 * Settles pending events. Driver callbacks can deadlock with koffi, and a thread-pool thread for each event would
 * starve Node's own work. So short commands are polled between turns of the event loop; then one pool thread waits for
 * the oldest event; and a timer polls the events that may end before that one.
 */

interface WatchedQueue {
  readonly outOfOrder: boolean;
  readonly context: { readonly quirks: Quirks; readonly watchdog: object | undefined };
}

interface PendingWork {
  /** Its last command's event. */
  readonly last: { readonly handle: EventHandle; retain(): unknown; release(): void };
  /** Settles it if it has ended, and says whether it has. */
  poll(): boolean;
  block(): void;
  uses(buffer: ArrayBufferLike): boolean;
}

const SPIN_MS = 0.25;
const POLL_MS = 1;

const pending = new Map<WatchedQueue, Set<PendingWork>>();
let spinUntil = 0;
let spinning = false;
let awaitedByThread: PendingWork | undefined;
let timer: NodeJS.Timeout | undefined;

export function watch(queue: WatchedQueue, event: PendingWork): void {
  const events = pending.get(queue);
  if (events) events.add(event);
  else pending.set(queue, new Set([event]));
  if (spinning) return;
  spinning = true;
  spinUntil = performance.now() + SPIN_MS;
  setImmediate(spin);
}

export function unwatch(queue: WatchedQueue, event: PendingWork): void {
  const events = pending.get(queue);
  if (events?.delete(event) && events.size === 0) pending.delete(queue);
}

/** Settles the work that has ended. One that ends meanwhile may have waited for another, so it looks until none does. */
export function settleFinished(): void {
  for (let hasSettled = pending.size > 0; hasSettled;) {
    hasSettled = false;
    for (const [queue, events] of pending) {
      for (const event of events) {
        if (event.poll()) hasSettled = true;
        else if (!queue.outOfOrder) break;
      }
    }
  }
}

/** Blocks until no asynchronous work uses the host memory `buffer`. */
export function waitForUsersOf(buffer: ArrayBufferLike): void {
  for (const events of pending.values()) {
    for (const event of events) if (event.uses(buffer)) event.block();
  }
}

function spin(): void {
  settleFinished();
  spinning = pending.size > 0 && performance.now() < spinUntil;
  if (spinning) setImmediate(spin);
  else sleep();
}

function wake(): void {
  settleFinished();
  sleep();
}

function sleep(): void {
  const [first] = pending;
  if (!first) return;
  const [queue, [oldest]] = first;
  // koffi aborts the process if a worker is terminated during an asynchronous call, so workers only poll.
  // Nor can a process exit while a pool thread waits for a device that has stopped.
  const { quirks, watchdog } = queue.context;
  if (!awaitedByThread && isMainThread && !quirks.spinsWhileWaiting && !watchdog) waitOnThread(oldest!);
  const threadSuffices = pending.size === 1 && !queue.outOfOrder && awaitedByThread === oldest;
  if (threadSuffices || timer) return;
  timer = setTimeout(() => {
    timer = undefined;
    wake();
  }, POLL_MS);
}

function waitOnThread(event: PendingWork): void {
  const { last } = event;
  last.retain();
  const list = words([last.handle]);
  const done = (): void => {
    list.fill(0); // Also keeps the list alive while the thread reads it.
    last.release();
    awaitedByThread = undefined;
    wake();
  };
  try {
    nativeFunction('clWaitForEvents').async(1, list, done);
    awaitedByThread = event;
  } catch {
    // The application has used up koffi's asynchronous calls; the timer polls instead.
    last.release();
  }
}
