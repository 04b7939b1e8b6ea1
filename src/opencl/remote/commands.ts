import { getWord, WORD_BYTES } from '../handles';
import { type CallName, SIGNATURES } from '../signatures';
import { DEVICE_NOT_AVAILABLE } from '../status';
import { intercept, interceptEach } from './intercept';
import { readMemory } from './readMemory';
import { contextOfQueue, objects, type RemoteContext, type RemoteObject } from './RemoteContext';
import { waitForSenders } from './senders';

const ENQUEUES = (Object.keys(SIGNATURES) as CallName[]).filter((name) => name.startsWith('clEnqueue'));

const contextOfEvent = new Map<number, RemoteContext>();

/** The memory that a command uses. `values` are its arguments after the queue. */
function memoryOf(name: CallName, values: readonly unknown[]): (RemoteObject | undefined)[] {
  if (name === 'clEnqueueNDRangeKernel') return objects.get(values[0] as number)?.arguments ?? [];
  const handles =
    name === 'clEnqueueMigrateMemObjects'
      ? Array.from({ length: values[0] as number }, (_, index) => getWord(values[1] as Uint32Array, index))
      : values.filter((_, index) => SIGNATURES[name][index + 2] === 'memory');
  return handles.map((handle) => objects.get(handle as number));
}

/**
 * Wraps the functions that enqueue and wait for commands, for three reasons:
 *
 * - The driver allocates a buffer on the server at its first command, so that command needs `waitForSenders` too.
 * - A queue whose server has gone must return `CL_DEVICE_NOT_AVAILABLE`.
 * - When a command ends, pending releases of the objects that it held can be carried out.
 */
export function watchCommands(): void {
  // Remember each kernel's buffers, to know which memory a launch uses.
  intercept('clSetKernelArg', (driver) => (handle, index, size, address) => {
    const kernel = objects.get(handle);
    if (kernel) {
      const isWord = size === WORD_BYTES && address !== 0;
      const word = isWord ? getWord(new Uint32Array(readMemory(address, size).buffer)) : 0;
      kernel.arguments[index] = objects.get(word);
    }
    return driver(handle, index, size, address);
  });

  interceptEach(ENQUEUES, (driver, name) => (queue, ...values) => {
    const context = contextOfQueue.get(queue);
    if (!context) return driver(queue, ...values);
    // A map returns an address, and has a pointer for its status after the one for its event.
    const isMap = name === 'clEnqueueMapBuffer';
    if (context.isGone) {
      if (!isMap) return DEVICE_NOT_AVAILABLE;
      (values.at(-1) as Int32Array)[0] = DEVICE_NOT_AVAILABLE;
      return 0;
    }
    const unallocated = memoryOf(name, values)
      .flatMap((memory) => memory?.parent ?? memory ?? [])
      .filter(({ isAllocated }) => !isAllocated);
    const result = driver(queue, ...values);
    if (unallocated.length > 0) waitForSenders();
    const hasFailed = isMap ? result === 0 : result !== 0;
    if (hasFailed) return result;
    for (const memory of unallocated) memory.isAllocated = true;
    const event = values.at(isMap ? -2 : -1) as Uint32Array | null;
    if (event) contextOfEvent.set(getWord(event), context);
    return result;
  });

  interceptEach(['clFlush', 'clFinish'], (driver, name) => (queue) => {
    const context = contextOfQueue.get(queue);
    if (context?.isGone) return DEVICE_NOT_AVAILABLE;
    const status = driver(queue);
    if (name === 'clFinish') context?.releaseUnheld();
    return status;
  });

  intercept('clReleaseEvent', (driver) => (event) => {
    const context = contextOfEvent.get(event);
    contextOfEvent.delete(event);
    if (context?.isGone) return 0;
    const status = driver(event);
    context?.releaseUnheld();
    return status;
  });
}
