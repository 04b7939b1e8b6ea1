import { EasyCLError } from '../errors/EasyCLError';

/** A kernel keeps the state of the launch that is being planned, so no other call may run during that. */

let isPlanning = false;

/** Only the user's own code can fail this, from a getter or a proxy in an array that a call is reading. */
export function assertNotPlanning(): void {
  if (!isPlanning) return;
  const message = "easycl was called from a getter while it read another call's array. Pass an array of plain values.";
  throw new EasyCLError('ACCESS_DENIED', message);
}

export function setPlanning(planning: boolean): void {
  if (planning) assertNotPlanning();
  isPlanning = planning;
}
