import type { Activity } from '../../commands/activity';
import { waitUntilUsable } from '../../commands/Call';
import type { ContextOwner } from '../../commands/Context';
import type { Memory } from '../../commands/Memory';
import { notePinned } from '../../commands/staging';
import { Submission } from '../../commands/Submission';
import { runCall } from '../../commands/submit';
import { hostWrite } from '../../commands/tracker';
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
import { withStorageLocked } from './withStorageLocked';
import { alignedBytes, memoryOver } from './sharedMirror';
import type { Storage } from './Storage';

/** Options for a buffer's `map` method. By default, all elements are mapped for reading and writing. */
export interface MapOptions {
  /** The first element to map. The default is 0. */
  readonly offset?: number;
  /** How many elements to map. The default is all from `offset` to the end. */
  readonly count?: number;
  /** The default is `readWrite`. With `readOnly`, do not write to the view: nothing is copied back to the device. */
  readonly access?: 'readWrite' | 'readOnly';
}

/** Enqueues a map command and returns the mapped address, which is valid once the submission has ended. */
function map(submission: Submission, memory: Memory, [start, end]: Range, flags: number, activity?: Activity): number {
  const status = new Int32Array(1);
  let address = 0;
  submission.markUsesHostMemory();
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
  const { owner, storage, element } = region.checkAndSettle('map');
  if (bytes === 0) return withStorageLocked(storage, 'map', () => use(element.over(new Uint8Array())));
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
  const finish = (): void => {
    if (writes) region.markWritten(...range);
    if (buffer.byteLength === 0) {
      // The user transferred the ArrayBuffer. Its new owner cannot be detached, so the memory must never be freed.
      api.clRetainMemObject(memory.handle);
      storage.contents.isExposed = true;
      throw detachedError('map');
    }
    waitUntilUsable([hostWrite(buffer)]);
    detach(buffer);
    run((submission) => {
      resumeActivity(submission);
      unmap(submission, memory, address, activity);
    });
  };
  try {
    return withStorageLocked(storage, 'map', () => use(element.over(new DataView(buffer))));
  } finally {
    finish();
  }
}

/**
 * @internal Allocates page-aligned host memory that stays mapped with the driver until `storage` is freed. JavaScript
 * owns the memory, not the driver, so a view of it can never dangle.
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
    storage.pin = unpinOnRelease(memory, address).ownedBy(storage);
    notePinned(bytes, memory);
  } catch (error) {
    memory.release();
    throw error;
  }
  return bytes;
}

/**
 * A resource that unmaps and frees `memory` when released. A separate function, so that its closure does not capture
 * the storage and keep it from being collected.
 */
function unpinOnRelease(memory: Memory, address: number): Resource {
  const { context } = memory;
  return new Cleanup(context.resources, () => {
    const enqueueCommands = (submission: Submission): void => unmap(submission, memory, address);
    try {
      Submission.inBackground({ owner: { context }, uses: [], enqueueCommands }, context.queue);
    } catch {
      // This runs during a release, where there is no caller to report an error to.
    }
    memory.release();
  });
}
