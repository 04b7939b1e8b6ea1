import type { DeviceWork, Load } from './completion';
import type { DriverQueue } from './DriverQueue';

/**
 * Limits how far the host runs ahead of the device, and so the memory that unfinished work holds. There is one rule: a call
 * starts only while its queue's load, for its kind of call, is under the limit. A call weighs 1, and more for its memory.
 */

export type CallKind = keyof Load;

/** Blocking calls that use no host memory return without waiting. */
const MAX_BLOCKING = 8192;
/** A driver cannot take work back, so it gets only enough cancellable calls to keep the device busy. */
const MAX_CANCELLABLE = 2;
/** The bytes that weigh as much as one call. New device memory counts, or an asynchronous call's host arrays if they are more. */
const [BLOCKING_BYTES_PER_CALL, ASYNC_BYTES_PER_CALL] = [2 ** 16, 2 ** 18];
/** Buffers that were disposed while unfinished work uses them, for each context. */
const MAX_DISPOSED_BYTES = 256 * 2 ** 20;

export function hasRoom({ inFlight: { load }, context }: DriverQueue, kind: CallKind): boolean {
  if (kind === 'blocking') return load.blocking < MAX_BLOCKING;
  return load.async < context.policy.maxCallsInFlight && (kind === 'async' || load.cancellable < MAX_CANCELLABLE);
}

/** Adds one call's weight to `work`, and to its queue until `work` is done. */
export function addLoad({ load, inFlight }: DeviceWork, kind: CallKind, newBytes: number, hostBytes: number): void {
  if (kind === 'blocking') {
    // At most half of the limit, so that the device always has a second call in hand.
    const weight = Math.min(1 + Math.floor(newBytes / BLOCKING_BYTES_PER_CALL), MAX_BLOCKING / 2);
    load.blocking += weight;
    inFlight.load.blocking += weight;
  } else {
    inFlight.load.async += load.async = 1 + Math.floor(Math.max(hostBytes, newBytes) / ASYNC_BYTES_PER_CALL);
    inFlight.load.cancellable += load.cancellable = Number(kind === 'cancellable');
  }
}

/** For a call that cannot wait on the host. If the queue is full, this blocks for the older half of its work. */
export function waitForRoom(queue: DriverQueue, kind: 'blocking' | 'async'): void {
  const { inFlight } = queue;
  const batch = inFlight.openBatch;
  if (batch && batch.load.blocking >= MAX_BLOCKING / 2) inFlight.closeIfBatch(batch);
  while (!hasRoom(queue, kind)) {
    const counted = inFlight.works.filter(({ isDone, load }) => !isDone && load[kind] > 0);
    counted[(counted.length - 1) >> 1]!.wait();
  }
}

type Unfinished = Pick<DeviceWork, 'isDone' | 'wait'>;
type Disposed = { readonly bytes: number; readonly users: readonly Unfinished[] };

const disposedIn = new WeakMap<object, { bytes: number; buffers: Disposed[] }>();
const isInUse = ({ users }: Disposed): boolean => users.some(({ isDone }) => !isDone);

/**
 * A disposed buffer keeps its memory until `users` are done. Once a context has too much such memory, this waits for the older
 * half, so that a loop which makes and disposes buffers stays bounded even if it never yields.
 */
export function limitDisposedMemory(context: object, bytes: number, users: Unfinished[]): void {
  if (users.length === 0) return;
  if (!disposedIn.has(context)) disposedIn.set(context, { bytes: 0, buffers: [] });
  const disposed = disposedIn.get(context)!;
  const removeOldest = (): readonly Unfinished[] => {
    const oldest = disposed.buffers.shift()!;
    disposed.bytes -= oldest.bytes;
    return oldest.users;
  };
  disposed.buffers.push({ bytes, users });
  disposed.bytes += bytes;
  while (disposed.buffers.length > 1 && !isInUse(disposed.buffers[0]!)) removeOldest();
  if (disposed.bytes <= MAX_DISPOSED_BYTES) return;
  // Work on other queues, and cancelled calls, can end before the oldest.
  disposed.buffers = disposed.buffers.filter(isInUse);
  disposed.bytes = disposed.buffers.reduce((all, buffer) => all + buffer.bytes, 0);
  if (disposed.bytes <= MAX_DISPOSED_BYTES) return;
  while (disposed.buffers.length > 1 && disposed.bytes > MAX_DISPOSED_BYTES / 2)
    for (const user of removeOldest()) user.wait();
}
