import { getWord } from '../handles';
import { intercept } from './intercept';
import { contextOfQueue, contexts, RemoteContext } from './RemoteContext';
import { disconnectedError, remoteDevice } from './servers';

/** Sets `status` to `CL_SUCCESS` and returns `handle`, as the driver's create function would. */
function succeed<T>(status: ArrayBufferView | null, handle: T): T {
  (status as Int32Array | null)?.fill(0);
  return handle;
}

/**
 * Keeps released contexts and queues, and hands them out again instead of freeing them. When the driver frees either,
 * it keeps using the caller's stack long after the request (see `senders.ts`), so no wait would make that safe. A queue
 * must have no work left when it is released.
 */
export function reuseContextsAndQueues(): void {
  intercept('clCreateContext', (driver) => (properties, count, devices, callback, data, status) => {
    const create = (): ReturnType<typeof driver> => driver(properties, count, devices, callback, data, status);
    const device = remoteDevice(getWord(devices as Uint32Array));
    if (!device) return create();
    const error = disconnectedError(device);
    if (error) throw error;
    for (const context of contexts.values()) {
      if (!context.isSpare || context.device.id !== device.id) continue;
      context.isSpare = false;
      return succeed(status, context.handle);
    }
    const handle = create();
    if (handle) contexts.set(handle, new RemoteContext(handle, device));
    return handle;
  });

  intercept('clReleaseContext', (driver) => (handle) => {
    const context = contexts.get(handle);
    if (!context) return driver(handle);
    context.releaseUnheld(true);
    context.isSpare = true;
    return 0;
  });

  intercept('clCreateCommandQueue', (driver) => (contextHandle, device, properties, status) => {
    const create = (): ReturnType<typeof driver> => driver(contextHandle, device, properties, status);
    const context = contexts.get(contextHandle);
    if (!context) return create();
    for (const [handle, queue] of context.queues) {
      if (!queue.isSpare || queue.properties !== properties) continue;
      queue.isSpare = false;
      return succeed(status, handle);
    }
    const handle = context.request(create);
    if (handle) {
      context.queues.set(handle, { properties, isSpare: false });
      contextOfQueue.set(handle, context);
    }
    return handle;
  });

  intercept('clReleaseCommandQueue', (driver) => (handle) => {
    const queue = contextOfQueue.get(handle)?.queues.get(handle);
    if (!queue) return driver(handle);
    queue.isSpare = true;
    return 0;
  });
}
