import type { ContextHandle, QueueHandle } from '../handles';
import { waitForSenders } from './senders';
import { disconnectedError, type RemoteDevice } from './servers';

/** A buffer, image, sampler, program or kernel on a server. */
export interface RemoteObject {
  readonly context: RemoteContext;
  /** How many references callers hold. In the driver's own count, they are all one reference. */
  references: number;
  /** For a sub-buffer: the whole buffer. */
  readonly parent: RemoteObject | undefined;
  /** For a buffer or an image: whether a command has used it. */
  isAllocated: boolean;
  /** For a kernel: the objects among its arguments. */
  readonly arguments: (RemoteObject | undefined)[];
}

/** A release that has not reached the driver. */
interface PendingRelease {
  /** Whether a command, or another object, still holds the object. */
  isHeld(): boolean;
  release(): void;
}

/** The wrapper's record of a context on a server. */
export class RemoteContext {
  /** Whether the caller has released the context, so that it can be handed out again. */
  isSpare = false;
  objectCount = 0;
  readonly queues = new Map<QueueHandle, { readonly properties: number; isSpare: boolean }>();
  readonly pendingReleases = new Map<RemoteObject, PendingRelease>();

  constructor(
    readonly handle: ContextHandle,
    readonly device: RemoteDevice,
  ) {}

  /** Whether the connection to a server has been lost. */
  get isGone(): boolean {
    return disconnectedError(this.device) !== undefined;
  }

  /**
   * Makes a driver call that waits for the server's reply. Throws if the server has gone, since the call would hang.
   */
  request<T>(call: () => T): T {
    const error = disconnectedError(this.device);
    if (error) throw error;
    const result = call();
    waitForSenders();
    return result;
  }

  /** Carries out the pending releases of objects that nothing holds any more, or with `all`, every pending release. */
  releaseUnheld(all = false): void {
    for (const object of this.pendingReleases.keys()) this.releaseIfUnheld(object, all);
  }

  releaseIfUnheld(object: RemoteObject, evenIfHeld = false): void {
    const pending = this.pendingReleases.get(object)!;
    if ((!evenIfHeld && pending.isHeld()) || this.isGone) return;
    this.pendingReleases.delete(object);
    this.objectCount--;
    pending.release();
    waitForSenders();
  }
}

/**
 * The records, by handle. A handle in none of these maps belongs to another driver, and its calls pass straight
 * through.
 */
export const contexts = new Map<number, RemoteContext>();
export const contextOfQueue = new Map<number, RemoteContext>();
export const objects = new Map<number, RemoteObject>();
