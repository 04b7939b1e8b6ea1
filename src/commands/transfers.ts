import { allocateBytes, detachedError, isGone, uint8ViewOf } from '../layout/bytes';
import { api } from '../opencl/api';
import { MEM } from '../opencl/constants';
import { Memory } from './Memory';
import { isPinned, LARGEST_BLOCK, stagingBlock } from './staging';
import type { Borrowed, Submission } from './Submission';

/** Commands that move a run of bytes. Offsets and sizes are in bytes, and the caller has checked them. */

const LARGEST_PATTERN = 128;
const ZEROS = new Uint8Array(LARGEST_PATTERN);

/** Memory to give the driver in place of `host`, which a transfer reads or, with `isDownload`, fills. */
function standIn(submission: Submission, host: Uint8Array, isDownload: boolean, bytes: Uint8Array): Uint8Array {
  if (!isDownload) bytes.set(host);
  else {
    submission.onTransferEnd((failed) => {
      if (failed) return;
      if (isGone(host)) throw detachedError('Copying results to the host');
      host.set(bytes);
    });
  }
  return bytes;
}

/** The memory to give the driver for `host`, in consecutive pieces. */
function driverSideOf(submission: Submission, host: Borrowed, isDownload: boolean, moves: boolean): ArrayBufferView[] {
  const { context, isAsync } = submission;
  // A device that is given up on may yet finish, and must not change the user's array then.
  const mayBeLate = moves && context.mayBeAbandoned;
  const needsCopy = mayBeLate && isDownload;
  const stages = (isAsync || mayBeLate) && context.policy.stagesTransfers && (needsCopy || !isPinned(context, host));
  if (!stages && !needsCopy) return [host];
  const [all, step] = [uint8ViewOf(host), stages ? LARGEST_BLOCK : host.byteLength];
  return Array.from({ length: Math.ceil(all.length / step) }, (_, index) => {
    const piece = all.subarray(index * step, (index + 1) * step);
    const block = stages && stagingBlock(context, piece.length);
    if (!block) return needsCopy ? standIn(submission, piece, isDownload, allocateBytes(piece.length)) : piece;
    submission.onEnd(() => block.giveBack());
    return standIn(submission, piece, isDownload, block.bytes.subarray(0, piece.length));
  });
}

/** `moves` is false for a buffer made over `host` itself, where a transfer only makes one side's changes visible. */
function transfer(call: 'clEnqueueWriteBuffer' | 'clEnqueueReadBuffer') {
  const isDownload = call === 'clEnqueueReadBuffer';
  const kind: 'toHost' | 'toDevice' = isDownload ? 'toHost' : 'toDevice';
  return (submission: Submission, memory: Memory, offset: number, host: Borrowed, moves = true): void => {
    if (host.byteLength === 0) return;
    const activity = moves ? { kind, name: memory.name, bytes: host.byteLength } : undefined;
    for (const piece of driverSideOf(submission, host, isDownload, moves)) {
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

export const writeBuffer = transfer('clEnqueueWriteBuffer');
export const readBuffer = transfer('clEnqueueReadBuffer');

/** What the driver takes between a rectangular transfer's buffer and its host memory: two origins, an extent and four pitches. */
type RectShape = readonly [Uint32Array, Uint32Array, Uint32Array, number, number, number, number];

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
    const most = submission.context.policy.maxFillBytes;
    for (let done = 0; done < bytes; done += most) {
      const [start, length] = [offset + done, Math.min(most, bytes - done)];
      submission.enqueue({
        call: 'clEnqueueFillBuffer',
        writes: [target],
        activity,
        issue: (queue, ...wait) => api.clEnqueueFillBuffer(queue, target.handle, pattern, size, start, length, ...wait),
      });
    }
    return;
  }
  // OpenCL fills only with aligned powers of two. Any other pattern is placed once and then doubled.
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
