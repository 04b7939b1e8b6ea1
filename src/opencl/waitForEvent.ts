import { api } from './api';
import { EVENT } from './constants';
import { type EventHandle, type QueueHandle, setWord } from './handles';
import { sleep } from './sleep';

const stateOut = new Int32Array(1);
const list = new Uint32Array(2);
/** Short work is polled without a pause. After that, a pause adds at most this share to the wait, and at most 1 ms. */
const [BUSY_MS, PAUSE_SHARE] = [0.5, 1 / 16];

/** Above 0 while the command is pending, 0 once it is done, and an error status if it failed. */
export function stateOfEvent(event: EventHandle): number {
  return api.clGetEventInfo(event, EVENT.EXECUTION_STATUS, 4, stateOut, null) || stateOut[0]!;
}

/** Sleeps until the command has ended, or until `givesUp` when told the milliseconds so far, and returns its last state. */
export function pollEvent(event: EventHandle, givesUp: (waited: number) => boolean): number {
  for (const start = performance.now(); ;) {
    const state = stateOfEvent(event);
    const waited = performance.now() - start;
    if (state <= 0 || givesUp(waited)) return state;
    if (waited > BUSY_MS) sleep(Math.min(1, waited * PAUSE_SHARE));
  }
}

/** Blocks until the command has ended, and returns the status of the wait. For the first `pollMs`, it sleeps in place of the driver. */
export function waitForEvent(event: EventHandle, queue: QueueHandle, pollMs: number): number {
  if (pollMs > 0 && stateOfEvent(event) > 0 && api.clFlush(queue) === 0) pollEvent(event, (waited) => waited > pollMs);
  setWord(list, 0, event);
  return api.clWaitForEvents(1, list);
}
