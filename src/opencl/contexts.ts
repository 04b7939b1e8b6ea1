import { api } from './api';
import { CONTEXT_PLATFORM } from './constants';
import type { DeviceInfo } from './devices';
import type { DriverContext } from './DriverContext';
import { type ContextHandle, type QueueHandle, words } from './handles';
import { quirksOf } from './quirks';
import { create } from './status';

/** The driver's contexts and queues. Where freeing one is not safe, it is kept and used again. */

const spareContexts = new Map<number, ContextHandle[]>();
/** By context and properties. */
const spareQueues = new Map<string, QueueHandle[]>();

function keep<Key, Handle>(spares: Map<Key, Handle[]>, key: Key, handle: Handle): void {
  spares.set(key, [...(spares.get(key) ?? []), handle]);
}

export function createContext({ id, platform }: DeviceInfo): ContextHandle {
  const properties = words([CONTEXT_PLATFORM, platform.id, 0]);
  return (
    spareContexts.get(id)?.pop() ??
    create('clCreateContext', (status) => api.clCreateContext(properties, 1, words([id]), null, null, status))
  );
}

export function releaseContext({ handle, device }: DriverContext): void {
  if (quirksOf(device).damagesStackAfterRequests) keep(spareContexts, device.id, handle);
  else api.clReleaseContext(handle);
}

export function createQueue({ handle, deviceHandle }: DriverContext, properties: number): QueueHandle {
  return (
    spareQueues.get(`${handle} ${properties}`)?.pop() ??
    create('clCreateCommandQueue', (status) => api.clCreateCommandQueue(handle, deviceHandle, properties, status))
  );
}

/** `queue` has no work left, and was made with `properties`. */
export function releaseQueue({ handle, device }: DriverContext, queue: QueueHandle, properties: number): void {
  if (quirksOf(device).damagesStackAfterRequests) keep(spareQueues, `${handle} ${properties}`, queue);
  else api.clReleaseCommandQueue(queue);
}
