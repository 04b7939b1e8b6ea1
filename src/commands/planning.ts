import { EasyCLError } from '../errors/EasyCLError';

/**
 * Guards against re-entrant calls. "Planning" is the step in which a call works out and enqueues its commands. A kernel
 * holds the state of the launch that is being planned, so no other call may run meanwhile.
 */

let isPlanning = false;

/** Throws during planning. Only user code can get here then, from a getter or a proxy in an array that a call reads. */
export function assertNotPlanning(): void {
  if (!isPlanning) return;
  const message = "easycl was called from a getter while it read another call's array. Pass an array of plain values.";
  throw new EasyCLError('ACCESS_DENIED', message);
}

export function setPlanning(planning: boolean): void {
  if (planning) assertNotPlanning();
  isPlanning = planning;
}
