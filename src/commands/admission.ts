import type { DeviceWork, Load } from './completion';
import type { DriverQueue } from './DriverQueue';

/**
 * Limits how far the host runs ahead of the device, and so the memory that unfinished work holds.
 *
 * Each call has a weight: 1, plus more if it holds much memory. A queue's load is the total weight of its unfinished
 * calls, counted for each kind of call. A call starts only while the load for its kind is under the limit.
 */

export type CallKind = keyof Load;

/** Blocking calls need a limit too, because those that use no host memory return before the device has run them. */
const MAX_BLOCKING = 8192;
/** Enqueued commands cannot be cancelled, so the driver gets only enough cancellable calls to keep the device busy. */
const MAX_CANCELLABLE = 2;
/**
 * This many bytes add 1 to a call's weight. The bytes are the device memory that the call is the first to use, or for
 * an asynchronous call, its host arrays if those are larger.
 */
const BLOCKING_BYTES_PER_CALL = 2 ** 16;
const ASYNC_BYTES_PER_CALL = 2 ** 18;
/** The limit, for each context, on buffers that have been disposed but that unfinished work still uses. */
const MAX_DISPOSED_BYTES = 256 * 2 ** 20;

export function hasRoom({ inFlight: { load }, context }: DriverQueue, kind: CallKind): boolean {
  if (kind === 'blocking') return load.blocking < MAX_BLOCKING;
  return load.async < context.policy.maxCallsInFlight && (kind === 'async' || load.cancellable < MAX_CANCELLABLE);
}

/** Adds one call's weight to the load of `work` and of its queue. The queue's load drops again when `work` is done. */
export function addLoad({ load, inFlight }: DeviceWork, kind: CallKind, newBytes: number, hostBytes: number): void {
  if (kind === 'blocking') {
    // At most half of the limit, so that a second call can always be enqueued and the device never idles.
    const weight = Math.min(1 + Math.floor(newBytes / BLOCKING_BYTES_PER_CALL), MAX_BLOCKING / 2);
    load.blocking += weight;
    inFlight.load.blocking += weight;
  } else {
    load.async = 1 + Math.floor(Math.max(hostBytes, newBytes) / ASYNC_BYTES_PER_CALL);
    load.cancellable = Number(kind === 'cancellable');
    inFlight.load.async += load.async;
    inFlight.load.cancellable += load.cancellable;
  }
}

/** For a call that must start now. If the queue is full, blocks until the older half of its work is done. */
export function waitForRoom(queue: DriverQueue, kind: 'blocking' | 'async'): void {
  const { inFlight } = queue;
  const batch = inFlight.openBatch;
  // A batch can only be waited for as a whole, so keep each to half of the limit.
  if (batch && batch.load.blocking >= MAX_BLOCKING / 2) inFlight.closeIfBatch(batch);
  while (!hasRoom(queue, kind)) {
    const counted = inFlight.works.filter(({ isDone, load }) => !isDone && load[kind] > 0);
    const middle = Math.floor((counted.length - 1) / 2);
    counted[middle]!.wait();
  }
}

type Unfinished = Pick<DeviceWork, 'isDone' | 'wait'>;
type Disposed = { readonly bytes: number; readonly users: readonly Unfinished[] };

const disposedIn = new WeakMap<object, { bytes: number; buffers: Disposed[] }>();
const isInUse = ({ users }: Disposed): boolean => users.some(({ isDone }) => !isDone);

/**
 * Records a disposed buffer, whose `bytes` stay allocated until its `users` are done. If the context has too much such
 * memory, this blocks until half is free, so a loop that makes and disposes buffers stays bounded even if it never
 * yields to the event loop.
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
  // Buffers do not always become free in order: work on other queues, and cancelled calls, can end early.
  disposed.buffers = disposed.buffers.filter(isInUse);
  disposed.bytes = disposed.buffers.reduce((all, buffer) => all + buffer.bytes, 0);
  if (disposed.bytes <= MAX_DISPOSED_BYTES) return;
  while (disposed.buffers.length > 1 && disposed.bytes > MAX_DISPOSED_BYTES / 2)
    for (const user of removeOldest()) user.wait();
}
