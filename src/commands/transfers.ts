import { allocateBytes, detachedError, isDetached, uint8ViewOf } from '../layout/bytes';
import { api } from '../opencl/api';
import { MEM } from '../opencl/constants';
import { Memory } from './Memory';
import { isPinned, LARGEST_BLOCK, stagingBlock } from './staging';
import type { Borrowed, Submission } from './Submission';

/**
 * Commands that read, write, copy and fill buffers. Offsets and sizes are in bytes, and the caller has checked them.
 */

/** The longest pattern that `clEnqueueFillBuffer` takes, in bytes. */
const LARGEST_PATTERN = 128;
const ZEROS = new Uint8Array(LARGEST_PATTERN);

/**
 * Sets `bytes` up to be transferred in place of `host`, and returns it. An upload copies `host` into it now. A download
 * copies it into `host` when the transfer ends.
 */
function transferThrough(submission: Submission, host: Uint8Array, isDownload: boolean, bytes: Uint8Array): Uint8Array {
  if (!isDownload) bytes.set(host);
  else {
    submission.onTransferEnd((failed) => {
      if (failed) return;
      if (isDetached(host)) throw detachedError('Copying results to the host');
      host.set(bytes);
    });
  }
  return bytes;
}

/**
 * The memory to give the driver for `host`, in consecutive pieces: `host` itself, staging blocks, or a temporary copy.
 */
function piecesForDriver(
  submission: Submission,
  host: Borrowed,
  isDownload: boolean,
  movesData: boolean,
): ArrayBufferView[] {
  const { context, isAsync } = submission;
  // After a timeout or a lost connection the device may still run the transfer, which must not touch the user's array.
  const mayOutliveCall = movesData && context.mayBeAbandoned;
  const needsCopy = mayOutliveCall && isDownload;
  const usesStaging =
    (isAsync || mayOutliveCall) && context.policy.stagesTransfers && (needsCopy || !isPinned(context, host));
  if (!usesStaging && !needsCopy) return [host];
  const all = uint8ViewOf(host);
  const step = usesStaging ? LARGEST_BLOCK : host.byteLength;
  return Array.from({ length: Math.ceil(all.length / step) }, (_, index) => {
    const piece = all.subarray(index * step, (index + 1) * step);
    const block = usesStaging && stagingBlock(context, piece.length);
    if (!block) return needsCopy ? transferThrough(submission, piece, isDownload, allocateBytes(piece.length)) : piece;
    submission.onEnd(() => block.giveBack());
    return transferThrough(submission, piece, isDownload, block.bytes.subarray(0, piece.length));
  });
}

/**
 * Makes `writeBuffer` or `readBuffer`. Their `movesData` is false for a buffer that uses `host` itself as its storage,
 * where a transfer copies nothing and only makes one side's changes visible to the other.
 */
function makeTransfer(call: 'clEnqueueWriteBuffer' | 'clEnqueueReadBuffer') {
  const isDownload = call === 'clEnqueueReadBuffer';
  const kind: 'toHost' | 'toDevice' = isDownload ? 'toHost' : 'toDevice';
  return (submission: Submission, memory: Memory, offset: number, host: Borrowed, movesData = true): void => {
    if (host.byteLength === 0) return;
    const activity = movesData ? { kind, name: memory.name, bytes: host.byteLength } : undefined;
    for (const piece of piecesForDriver(submission, host, isDownload, movesData)) {
      submission.enqueue({
        call,
        reads: isDownload ? [memory] : [],
        writes: isDownload ? [] : [memory],
        activity,
        issue: (queue, ...wait) => api[call](queue, memory.handle, 0, offset, piece.byteLength, piece, ...wait),
      });
      offset += piece.byteLength;
    }
  };
}

export const writeBuffer = makeTransfer('clEnqueueWriteBuffer');
export const readBuffer = makeTransfer('clEnqueueReadBuffer');

/** The arguments of `clEnqueue...BufferRect`: the buffer's and the host's origins, the region, and four pitches. */
type RectShape = readonly [Uint32Array, Uint32Array, Uint32Array, number, number, number, number];

/** Reads or writes a rectangular region of a buffer. `activity.kind` gives the direction. */
export function transferRect(
  submission: Submission,
  memory: Memory,
  shape: RectShape,
  host: Borrowed,
  activity: { kind: 'toHost' | 'toDevice'; name: string; bytes: number },
): void {
  const call = activity.kind === 'toHost' ? 'clEnqueueReadBufferRect' : 'clEnqueueWriteBufferRect';
  submission.enqueue({
    call,
    [activity.kind === 'toHost' ? 'reads' : 'writes']: [memory],
    activity,
    issue: (queue, ...wait) => api[call](queue, memory.handle, 0, ...shape, host, ...wait),
  });
}

/** Device memory that is freed when the submission ends. */
export function temporaryBuffer(submission: Submission, bytes: number, content?: Uint8Array): Memory {
  const memory = Memory.buffer(submission.context, MEM.READ_WRITE | (content ? MEM.COPY_HOST_PTR : 0), bytes, content);
  submission.onEnd(() => memory.release());
  return memory;
}

export function copyBuffer(
  submission: Submission,
  [source, from]: [Memory, number],
  [target, to]: [Memory, number],
  bytes: number,
  activity = { kind: 'copy' as 'copy' | 'fill', name: target.name, bytes },
): void {
  if (bytes === 0) return;
  submission.enqueue({
    call: 'clEnqueueCopyBuffer',
    reads: [source],
    writes: [target],
    activity,
    issue: (queue, ...wait) => api.clEnqueueCopyBuffer(queue, source.handle, target.handle, from, to, bytes, ...wait),
  });
}

/** Repeats `pattern`, whose length divides `bytes`. */
export function fillBuffer(submission: Submission, target: Memory, offset: number, bytes: number, pattern: Uint8Array) {
  if (bytes === 0) return;
  const size = pattern.length;
  const activity = { kind: 'fill' as const, name: target.name, bytes };
  if (LARGEST_PATTERN % size === 0 && offset % size === 0) {
    const maxFillBytes = submission.context.policy.maxFillBytes;
    for (let done = 0; done < bytes; done += maxFillBytes) {
      const [start, length] = [offset + done, Math.min(maxFillBytes, bytes - done)];
      submission.enqueue({
        call: 'clEnqueueFillBuffer',
        writes: [target],
        activity,
        issue: (queue, ...wait) => api.clEnqueueFillBuffer(queue, target.handle, pattern, size, start, length, ...wait),
      });
    }
    return;
  }
  // `clEnqueueFillBuffer` needs a pattern whose size is a power of two, at an offset aligned to that size. Any other
  // pattern is copied in once, and then the filled part is doubled until it covers the range.
  copyBuffer(submission, [temporaryBuffer(submission, size, pattern), 0], [target, offset], size, activity);
  for (let done = size; done < bytes; done *= 2) {
    copyBuffer(submission, [target, offset], [target, offset + done], Math.min(done, bytes - done), activity);
  }
}

export function zeroBuffer(submission: Submission, target: Memory): void {
  let size = 8;
  while (target.byteLength % size !== 0) size /= 2;
  fillBuffer(submission, target, 0, target.byteLength, ZEROS.subarray(0, size));
}
