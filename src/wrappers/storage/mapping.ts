import type { Activity } from '../../commands/activity';
import { waitUntilUsable } from '../../commands/Call';
import type { ContextOwner } from '../../commands/Context';
import type { Memory } from '../../commands/Memory';
import { notePinned } from '../../commands/staging';
import { Submission } from '../../commands/Submission';
import { runCall } from '../../commands/submit';
import { writing } from '../../commands/tracker';
import { checkChoice, invalid } from '../../errors/checks';
import { EasyCLError } from '../../errors/EasyCLError';
import { detachedError } from '../../layout/bytes';
import type { HostArray } from '../../layout/elements';
import { api } from '../../opencl/api';
import { MAP, MEM } from '../../opencl/constants';
import { canRevokeViews, detach, externalView } from '../../opencl/externalView';
import { Cleanup, type Resource } from '../../opencl/Resource';
import type { Range } from './Ranges';
import type { Region } from './Region';
import { scoped } from './scope';
import { alignedBytes, memoryOver } from './sharedMirror';
import type { Storage } from './Storage';

/** Which elements to map, and whether they will be changed. */
export interface MapOptions {
  readonly offset?: number;
  readonly count?: number;
  /** With `readOnly`, the view must not be written to, and nothing goes back to the device. */
  readonly access?: 'readWrite' | 'readOnly';
}

/** Returns the range's address, which is good once the call has returned. */
function map(submission: Submission, memory: Memory, [start, end]: Range, flags: number, activity?: Activity): number {
  const status = new Int32Array(1);
  let address = 0;
  submission.waitAtEnd();
  submission.enqueue({
    call: 'clEnqueueMapBuffer',
    writes: [memory],
    activity,
    issue: (queue, ...wait) => {
      address = api.clEnqueueMapBuffer(queue, memory.handle, 0, flags, start, end - start, ...wait, status);
      return status[0]!;
    },
  });
  return address;
}

function unmap(submission: Submission, memory: Memory, address: number, activity?: Activity): void {
  submission.enqueue({
    call: 'clEnqueueUnmapMemObject',
    writes: [memory],
    activity,
    issue: (queue, ...wait) => api.clEnqueueUnmapMemObject(queue, memory.handle, address, ...wait),
  });
}

/** @internal Gives `use` a view of the device's memory, which is empty once `use` returns. */
export function withMapped<R>(region: Region, use: (view: HostArray) => R, options: MapOptions): R {
  if (typeof use !== 'function') throw invalid("map's first argument", 'a function', use);
  const writes = checkChoice('map: access', options.access ?? 'readWrite', ['readWrite', 'readOnly']) === 'readWrite';
  const range = region.range('map', options.offset, options.count);
  const bytes = range[1] - range[0];
  const { owner, storage, element } = region.current('map');
  if (bytes === 0) return scoped(storage, 'map', () => use(element.over(new Uint8Array())));
  if (!canRevokeViews()) {
    const message = 'map: this JavaScript runtime cannot lend driver memory safely. Use read() and write().';
    throw new EasyCLError('UNSUPPORTED', message);
  }

  const run = <T>(enqueueCommands: (submission: Submission) => T): T =>
    runCall({ owner, name: 'map', options: undefined, uses: [region], enqueueCommands });
  const activity: Activity = { kind: 'map', name: storage.name, bytes };
  const { memory, address, resumeActivity } = run((submission) => {
    const memory = region.forReading('map', submission, range);
    const address = map(submission, memory, range, writes ? MAP.READ | MAP.WRITE : MAP.READ, activity);
    return { memory, address, resumeActivity: submission.suspendActivity() };
  });
  const buffer = externalView(address, bytes);
  const end = (): void => {
    if (writes) region.wrote(...range);
    if (buffer.byteLength === 0) {
      // Some other object now holds the memory, and cannot be made to let go: the memory must never be freed.
      api.clRetainMemObject(memory.handle);
      storage.contents.isExposed = true;
      throw detachedError('map');
    }
    waitUntilUsable([writing(buffer)]);
    detach(buffer);
    run((submission) => {
      resumeActivity(submission);
      unmap(submission, memory, address, activity);
    });
  };
  try {
    return scoped(storage, 'map', () => use(element.over(new DataView(buffer))));
  } finally {
    end();
  }
}

/**
 * @internal Page-aligned host memory that is registered with the driver until `storage` is freed. The runtime owns the
 * memory, not the driver, so no view of it can ever dangle.
 */
export function pinnedBytes(owner: ContextOwner, storage: Storage): ArrayBufferView {
  const { context, byteLength } = storage;
  const bytes = alignedBytes(context, byteLength, true);
  if (byteLength === 0 || !context.policy.pinsHostMemory) return bytes;
  const memory = memoryOver(context, MEM.READ_WRITE, bytes);
  try {
    const enqueueCommands = (submission: Submission): number =>
      map(submission, memory, [0, byteLength], MAP.READ | MAP.WRITE);
    const address = runCall({ owner, name: 'pinned', options: undefined, uses: [], enqueueCommands });
    storage.pin = unpinning(memory, address).ownedBy(storage);
    notePinned(bytes, memory);
  } catch (error) {
    memory.release();
    throw error;
  }
  return bytes;
}

/** A function of its own, so that the closure cannot hold the storage. */
function unpinning(memory: Memory, address: number): Resource {
  const { context } = memory;
  return new Cleanup(context.resources, () => {
    const enqueueCommands = (submission: Submission): void => unmap(submission, memory, address);
    try {
      Submission.inBackground({ owner: { context }, uses: [], enqueueCommands }, context.queue);
    } catch {
      // A release has nobody to report to.
    }
    memory.release();
  });
}
