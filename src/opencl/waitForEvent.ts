import { api } from './api';
import { EVENT } from './constants';
import { type EventHandle, type QueueHandle, setWord } from './handles';
import { sleep } from './sleep';

const stateOut = new Int32Array(1);
const list = new Uint32Array(2);
/** Polling does not sleep for this long at first, so that short commands are seen at once. */
const SPIN_MS = 0.5;
/** After that, each sleep is this fraction of the time waited so far, and at most 1 ms. */
const SLEEP_FRACTION = 1 / 16;

/** Above 0 while the command is pending, 0 once it is done, and an error status if it failed. */
export function stateOfEvent(event: EventHandle): number {
  return api.clGetEventInfo(event, EVENT.EXECUTION_STATUS, 4, stateOut, null) || stateOut[0]!;
}

/**
 * Polls until the command has ended or `shouldStop` returns true, and returns the event's last state. `shouldStop` is
 * given the milliseconds waited so far.
 */
export function pollEvent(event: EventHandle, shouldStop: (waited: number) => boolean): number {
  const start = performance.now();
  for (;;) {
    const state = stateOfEvent(event);
    const waited = performance.now() - start;
    if (state <= 0 || shouldStop(waited)) return state;
    if (waited > SPIN_MS) sleep(Math.min(1, waited * SLEEP_FRACTION));
  }
}

/**
 * Blocks until the command has ended, and returns the status of the wait. For the first `pollMs` it polls and sleeps,
 * because some drivers keep a core busy in `clWaitForEvents`.
 */
export function waitForEvent(event: EventHandle, queue: QueueHandle, pollMs: number): number {
  if (pollMs > 0 && stateOfEvent(event) > 0 && api.clFlush(queue) === 0) pollEvent(event, (waited) => waited > pollMs);
  setWord(list, 0, event);
  return api.clWaitForEvents(1, list);
}
