import { isMainThread } from 'node:worker_threads';
import { nativeFunction } from '../opencl/api';
import { words } from '../opencl/handles';
import type { DriverEvent } from './DriverEvent';

const SPIN_MS = 0.25;
const POLL_MS = 1;

/** Of the events that have been polled for as long as their policy asks, the one that has been watched longest. */
function dueForWait(events: DriverEvent[]): DriverEvent | undefined {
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
 * Brings the event loop back when work ends. Driver callbacks can deadlock with koffi, and a thread-pool thread for each event
 * would starve Node's own work. So short commands are polled between turns of the event loop; then one pool thread waits for
 * the oldest event; and a timer polls the events that may end before that one.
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
    if (performance.now() < this.spinUntil! && this.oldestEvents().length > 0) return void setImmediate(this.spin);
    this.spinUntil = undefined;
    this.sleep();
  };

  private wake(): void {
    this.poll();
    this.sleep();
  }

  private sleep(): void {
    const events = this.oldestEvents();
    if (events.length === 0) return;
    const due = this.awaitedByThread ? undefined : dueForWait(events);
    // koffi aborts the process if a worker is terminated during an asynchronous call, so a worker gets no thread. It blocks
    // only where polling has a limit, which is where a poll may never see the command end.
    if (due && isMainThread) this.waitOnThread(due);
    else if (due && due.queue.context.policy.pollMs > 0) due.wait(0);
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
      // The wait failed, or the command would have ended. This one returns at once, and finds out why.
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
