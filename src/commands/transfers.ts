import { allocateBytes, detachedError, isGone, uint8ViewOf } from '../layout/bytes';
import { api } from '../opencl/api';
import { MEM } from '../opencl/constants';
import { Memory } from './Memory';
import { Staging } from './Staging';
import type { Borrowed, Submission } from './Submission';

/** Commands that move a run of bytes. Offsets and sizes are in bytes, and the caller has checked them. */

const LARGEST_PATTERN = 128;
const ZEROS = new Uint8Array(LARGEST_PATTERN);

/** The memory to give the driver in place of `host`, which a transfer reads or, with `isDownload`, fills. */
function driverSideOf(submission: Submission, host: Borrowed, isDownload: boolean, moves: boolean): ArrayBufferView {
  const { context, isAsync } = submission;
  // A device that is given up on may yet finish, and must not change the user's array then.
  const mayBeLate = moves && context.mayBeAbandoned;
  const block = (isAsync || mayBeLate) && context.policy.stagesTransfers && Staging.take(context, host.byteLength);
  if (!block && !(mayBeLate && isDownload)) return host;
  const bytes = block ? block.bytes.subarray(0, host.byteLength) : allocateBytes(host.byteLength);
  submission.waitAtEnd().keepAlive(bytes);
  if (isDownload) {
    submission.onTransferEnd((failed) => {
      if (failed) return;
      if (isGone(host)) throw detachedError('Copying results to the host');
      uint8ViewOf(host).set(bytes);
    });
  } else bytes.set(uint8ViewOf(host));
  if (block) submission.onEnd(() => Staging.giveBack(context, block));
  return bytes;
}

/** `moves` is false for a buffer made over `host` itself, where the write only makes the host's changes visible. */
export function writeBuffer(
  submission: Submission,
  target: Memory,
  offset: number,
  host: Borrowed,
  moves = true,
): void {
  const bytes = host.byteLength;
  if (bytes === 0) return;
  const from = driverSideOf(submission, host, false, moves);
  submission.enqueue({
    call: 'clEnqueueWriteBuffer',
    writes: [target],
    activity: moves ? { kind: 'toDevice', name: target.name, bytes } : undefined,
    issue: (queue, ...wait) => api.clEnqueueWriteBuffer(queue, target.handle, 0, offset, bytes, from, ...wait),
  });
}

/** `moves` is false for a buffer made over `host` itself, where the read only makes the device's writes visible. */
export function readBuffer(submission: Submission, source: Memory, offset: number, host: Borrowed, moves = true): void {
  const bytes = host.byteLength;
  if (bytes === 0) return;
  const into = driverSideOf(submission, host, true, moves);
  submission.enqueue({
    call: 'clEnqueueReadBuffer',
    reads: [source],
    activity: moves ? { kind: 'toHost', name: source.name, bytes } : undefined,
    issue: (queue, ...wait) => api.clEnqueueReadBuffer(queue, source.handle, 0, offset, bytes, into, ...wait),
  });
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
export function fillBuffer(
  submission: Submission,
  target: Memory,
  offset: number,
  bytes: number,
  pattern: Uint8Array,
): void {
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
  const seed = Memory.buffer(target.context, MEM.READ_ONLY | MEM.COPY_HOST_PTR, size, pattern);
  submission.onEnd(() => seed.release());
  copyBuffer(submission, [seed, 0], [target, offset], size, activity);
  for (let done = size; done < bytes; done *= 2) {
    copyBuffer(submission, [target, offset], [target, offset + done], Math.min(done, bytes - done), activity);
  }
}

export function zeroBuffer(submission: Submission, target: Memory): void {
  let size = 8;
  while (target.byteLength % size !== 0) size /= 2;
  fillBuffer(submission, target, 0, target.byteLength, ZEROS.subarray(0, size));
}
