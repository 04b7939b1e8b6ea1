import { isMainThread } from 'node:worker_threads';
import { nativeFunction } from '../opencl/api';
import { words } from '../opencl/handles';
import type { DriverEvent } from './DriverEvent';

const SPIN_MS = 0.25;
const POLL_MS = 1;

/** The event to hand to `clWaitForEvents`: the oldest of those that have been polled for their policy's `pollMs`. */
function eventToBlockOn(events: DriverEvent[]): DriverEvent | undefined {
  const now = performance.now();
  let due: DriverEvent | undefined;
  for (const event of events) {
    const { policy, mayBeAbandoned } = event.queue.context;
    const since = (event.watchedSince ??= now);
    // A process cannot exit while a pool thread waits for a device that has stopped.
    if (!mayBeAbandoned && now - since >= policy.pollMs && since < (due?.watchedSince ?? Infinity)) due = event;
  }
  return due;
}

/**
 * Wakes the event loop when work ends. Driver callbacks can deadlock with koffi, and a thread-pool thread for each
 * event would starve Node's own work. So there are three mechanisms:
 *
 * 1. For the first `SPIN_MS`, events are polled at every turn of the event loop, which catches short commands.
 * 2. Then one thread of Node's pool waits for the oldest event.
 * 3. Meanwhile a timer polls every `POLL_MS`, if other events may end before the oldest.
 */
export class Waiter {
  private spinUntil: number | undefined;
  private awaitedByThread: DriverEvent | undefined;
  private timer: NodeJS.Timeout | undefined;

  /** `oldestEvents` gives one event for each queue that has watched work. */
  constructor(
    private readonly poll: () => void,
    private readonly oldestEvents: () => DriverEvent[],
  ) {}

  start(): void {
    if (this.spinUntil !== undefined) return;
    this.spinUntil = performance.now() + SPIN_MS;
    setImmediate(this.spin);
  }

  private readonly spin = (): void => {
    this.poll();
    if (performance.now() < this.spinUntil! && this.oldestEvents().length > 0) {
      setImmediate(this.spin);
      return;
    }
    this.spinUntil = undefined;
    this.scheduleWake();
  };

  private wake(): void {
    this.poll();
    this.scheduleWake();
  }

  /** Arranges the next `wake`, by a pool thread or the timer. It does nothing if no work is watched. */
  private scheduleWake(): void {
    const events = this.oldestEvents();
    if (events.length === 0) return;
    const due = this.awaitedByThread ? undefined : eventToBlockOn(events);
    // koffi aborts the process if a worker is terminated during an asynchronous call, so a worker never uses a pool
    // thread. It keeps polling, except on a driver with a finite `pollMs`: there a poll may never see a reset, so it
    // blocks.
    if (due && isMainThread) this.waitOnThread(due);
    else if (due && due.queue.context.policy.pollMs > 0) due.wait(0);
    // No timer is needed if nothing can end before the event that the thread is waiting for.
    if (events.length === 1 && !events[0]!.queue.outOfOrder && this.awaitedByThread === events[0]) return;
    this.timer ??= setTimeout(() => {
      this.timer = undefined;
      this.wake();
    }, POLL_MS);
  }

  private waitOnThread(event: DriverEvent): void {
    const list = words([event.retain().handle]);
    const done = (): void => {
      list.fill(0); // Also keeps the list alive while the thread reads it.
      // If the command is still pending, the thread's wait failed. Waiting again returns at once and records the cause.
      if (event.state() > 0) event.wait(0);
      event.release();
      this.awaitedByThread = undefined;
      this.wake();
    };
    try {
      nativeFunction('clWaitForEvents').async(1, list, done);
      this.awaitedByThread = event;
    } catch {
      // The application has used up koffi's asynchronous calls; the timer polls instead.
      event.release();
    }
  }
}
