import { nativeFunction } from './api';
import type { CLEvent } from './CLEvent';
import { words } from './handles';
import type { Queue } from './Queue';
import { isMainThread } from './threads';

/**
 * Settles pending events. Driver callbacks can deadlock with koffi, and a thread-pool thread for each event would
 * starve Node's own work. So short commands are polled between turns of the event loop; then one pool thread waits for
 * the oldest event; and a timer polls the events that may end before that one.
 */

const SPIN_MS = 0.25;
const POLL_MS = 1;

const pending = new Map<Queue, Set<CLEvent>>();
let spinUntil = 0;
let spinning = false;
let awaitedByThread: CLEvent | undefined;
let timer: NodeJS.Timeout | undefined;

export function watch(queue: Queue, event: CLEvent): void {
  const events = pending.get(queue);
  if (events) events.add(event);
  else pending.set(queue, new Set([event]));
  if (spinning) return;
  spinning = true;
  spinUntil = performance.now() + SPIN_MS;
  setImmediate(spin);
}

export function unwatch(queue: Queue, event: CLEvent): void {
  const events = pending.get(queue);
  if (events?.delete(event) && events.size === 0) pending.delete(queue);
}

/** Settles the events of `queue` whose work has ended. */
export function settleFinished(queue: Queue): void {
  const events = pending.get(queue);
  if (events) for (const event of events) if (!event.poll() && !queue.outOfOrder) break;
}

/** Blocks until no asynchronous work uses the host memory `buffer`. */
export function waitForUsersOf(buffer: ArrayBufferLike): void {
  for (const events of pending.values()) {
    for (const event of events) if (event.submission?.borrowed?.some((view) => view.buffer === buffer)) event.block();
  }
}

function spin(): void {
  for (const queue of pending.keys()) settleFinished(queue);
  spinning = pending.size > 0 && performance.now() < spinUntil;
  if (spinning) setImmediate(spin);
  else sleep();
}

function wake(): void {
  for (const queue of pending.keys()) settleFinished(queue);
  sleep();
}

function sleep(): void {
  const [first] = pending;
  if (!first) return;
  const [queue, [oldest]] = first;
  // koffi aborts the process if a worker is terminated during an asynchronous call, so workers only poll.
  if (!awaitedByThread && isMainThread) waitOnThread(oldest!);
  const threadSuffices = pending.size === 1 && !queue.outOfOrder && awaitedByThread === oldest;
  if (threadSuffices || timer) return;
  timer = setTimeout(() => {
    timer = undefined;
    wake();
  }, POLL_MS);
}

function waitOnThread(event: CLEvent): void {
  const last = event.submission!.last!.retain();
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
