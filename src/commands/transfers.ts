import { allocateBytes, detachedError, isGone, uint8ViewOf } from '../layout/bytes';
import { api } from '../opencl/api';
import { MEM } from '../opencl/constants';
import { Memory } from './Memory';
import { stagingBlock } from './staging';
import type { Borrowed, Submission } from './Submission';

/** Commands that move a run of bytes. Offsets and sizes are in bytes, and the caller has checked them. */

const LARGEST_PATTERN = 128;
const ZEROS = new Uint8Array(LARGEST_PATTERN);

/** The memory to give the driver in place of `host`, which a transfer reads or, with `isDownload`, fills. */
function driverSideOf(submission: Submission, host: Borrowed, isDownload: boolean, moves: boolean): ArrayBufferView {
  const { context, isAsync } = submission;
  // A device that is given up on may yet finish, and must not change the user's array then.
  const mayBeLate = moves && context.mayBeAbandoned;
  const block = (isAsync || mayBeLate) && context.policy.stagesTransfers && stagingBlock(context, host.byteLength);
  if (!block && !(mayBeLate && isDownload)) return host;
  const bytes = block ? block.bytes.subarray(0, host.byteLength) : allocateBytes(host.byteLength);
  if (isDownload) {
    submission.onTransferEnd((failed) => {
      if (failed) return;
      if (isGone(host)) throw detachedError('Copying results to the host');
      uint8ViewOf(host).set(bytes);
    });
  } else bytes.set(uint8ViewOf(host));
  if (block) submission.onEnd(() => block.giveBack());
  return bytes;
}

/** `moves` is false for a buffer made over `host` itself, where a transfer only makes one side's changes visible. */
function transfer(call: 'clEnqueueWriteBuffer' | 'clEnqueueReadBuffer') {
  const isDownload = call === 'clEnqueueReadBuffer';
  return (submission: Submission, memory: Memory, offset: number, host: Borrowed, moves = true): void => {
    const bytes = host.byteLength;
    if (bytes === 0) return;
    const pointer = driverSideOf(submission, host, isDownload, moves);
    submission.enqueue({
      call,
      reads: isDownload ? [memory] : [],
      writes: isDownload ? [] : [memory],
      activity: moves ? { kind: isDownload ? 'toHost' : 'toDevice', name: memory.name, bytes } : undefined,
      issue: (queue, ...wait) => api[call](queue, memory.handle, 0, offset, bytes, pointer, ...wait),
    });
  };
}

export const writeBuffer = transfer('clEnqueueWriteBuffer');
export const readBuffer = transfer('clEnqueueReadBuffer');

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
