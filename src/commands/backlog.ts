/**
 * Asynchronous calls that wait on the host: for a host array that earlier work still uses, or for room on their queue. A call
 * also stays behind every held one that shares a queue or a buffer with it, so calls take effect in the order that they were
 * made. Whatever must see their effects at once starts them first.
 */

export interface HeldWork {
  readonly context: object;
  /** Its queue, buffers and images. */
  readonly keys: readonly object[];
  canStart(): boolean;
  /** Blocks first, if it has to. It never throws. */
  start(): void;
}

export interface HeldCall {
  readonly work: HeldWork;
  readonly number: number;
  readonly earlier: Set<HeldCall>;
  readonly later: HeldCall[];
}

const held = new Set<HeldCall>();
/** Those with no held call before them. */
const first = new Set<HeldCall>();
const lastFor = new Map<object, HeldCall>();
let count = 0;
let isReviewDue = false;

/** Starts `work` if nothing is in its way. `behind` are held calls that it must follow besides those with its keys. */
export function startOrHold(work: HeldWork, behind: readonly (HeldCall | undefined)[]): HeldCall | undefined {
  const ahead =
    held.size > 0
      ? [...behind, ...work.keys.map((key) => lastFor.get(key))].filter((call) => call && held.has(call))
      : [];
  if (ahead.length === 0 && work.canStart()) return void work.start();
  const call: HeldCall = { work, number: count++, earlier: new Set(ahead as HeldCall[]), later: [] };
  for (const other of call.earlier) other.later.push(call);
  for (const key of work.keys) lastFor.set(key, call);
  held.add(call);
  if (ahead.length === 0) first.add(call);
  return call;
}

function begin(call: HeldCall): void {
  if (!held.delete(call)) return;
  first.delete(call);
  for (const key of call.work.keys) if (lastFor.get(key) === call) lastFor.delete(key);
  for (const other of call.later.splice(0))
    if (other.earlier.delete(call) && other.earlier.size === 0) first.add(other);
  call.work.start();
  reviewBacklog();
}

/** Something has ended, so a held call may be free to start. That happens outside whatever is running now. */
export function reviewBacklog(): void {
  if (isReviewDue || first.size === 0) return;
  isReviewDue = true;
  queueMicrotask(() => {
    for (const call of first) if (call.work.canStart()) begin(call);
    isReviewDue = false;
  });
}

/** Starts `call` and all that it is behind, now. */
export function startHeld(call: HeldCall | undefined): void {
  if (!call || !held.has(call)) return;
  const needed = new Set([call]);
  for (const each of needed) for (const other of each.earlier) needed.add(other);
  for (const each of [...needed].sort((a, b) => a.number - b.number)) begin(each);
}

export const isHeldOn = (key: object): boolean => lastFor.has(key);

export function startHeldOn(key: object): void {
  if (held.size > 0) startHeld(lastFor.get(key));
}

export function startHeldIn(context: object): void {
  if (held.size > 0) for (const call of held) if (call.work.context === context) startHeld(call);
}
