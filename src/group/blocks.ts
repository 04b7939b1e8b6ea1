// Moves slices between the user's arrays and a device's buffers.

import type { Memory } from '../commands/Memory';
import type { Submission } from '../commands/Submission';
import { readBuffer, transferRect, writeBuffer } from '../commands/transfers';
import { byteRange, uint8ViewOf } from '../layout/bytes';
import { words } from '../opencl/handles';
import { allocateLarge } from '../wrappers/storage/hugePages';
import type { Slice } from './pieces';

/** What one transfer command moves: `rows` rows of `width` bytes each, which start `pitch` bytes apart in the array. */
interface Block {
  readonly start: number;
  readonly width: number;
  readonly rows: number;
  readonly pitch: number;
}

/** A device buffer that holds part of an array. Its first byte is the array's byte `start`. */
export interface SliceBuffer {
  readonly memory: Memory;
  readonly start: number;
}

/** What a piece wrote to a block of the argument `index`. `bytes` holds the rows with no gaps between them. */
export interface Patch {
  readonly index: number;
  readonly block: Block;
  readonly bytes: Uint8Array;
}

const contiguousBlock = (start: number, end: number): Block => ({
  start,
  width: end - start,
  rows: 1,
  pitch: end - start,
});

function blocksOf(slice: Slice, direction: 'toDevice' | 'toHost'): Block[] {
  const { pitch, extent } = slice;
  if (!pitch || !extent) return slice[direction].map((range) => contiguousBlock(...range));
  const rows = Math.floor((extent[1] - extent[0]) / pitch);
  // The array may end in the middle of a row.
  const lastRowStart = extent[0] + rows * pitch;
  return slice[direction]
    .flatMap(([from, to]) => [
      { start: extent[0] + from, width: to - from, rows, pitch },
      contiguousBlock(lastRowStart + from, Math.min(extent[1], lastRowStart + to)),
    ])
    .filter((block) => block.rows > 0 && block.width > 0);
}

/** `host` has the block's rows with no gaps between them. PoCL-Remote ignores any other pitch on the host. */
function transfer(
  submission: Submission,
  kind: 'toHost' | 'toDevice',
  buffer: SliceBuffer,
  { start, width, rows, pitch }: Block,
  host: ArrayBufferView,
): void {
  const { memory } = buffer;
  const offset = start - buffer.start;
  const borrowed = submission.borrowInternal(host);
  if (rows === 1) return (kind === 'toHost' ? readBuffer : writeBuffer)(submission, memory, offset, borrowed);
  const shape = [words([offset, 0, 0]), words([0, 0, 0]), words([width, rows, 1]), pitch, 0, 0, 0] as const;
  transferRect(submission, memory, shape, borrowed, { kind, name: memory.name, bytes: width * rows });
}

/** The bytes of `array` from a block's first to its last. The whole array may have more than a Uint8Array can. */
function bytesAround({ start, width, rows, pitch }: Block, array: ArrayBufferView): Uint8Array {
  return uint8ViewOf(byteRange(array, start, start + (rows - 1) * pitch + width));
}

function gatherRows(block: Block, array: ArrayBufferView): ArrayBufferView {
  const { start, width, rows, pitch } = block;
  if (rows === 1) return byteRange(array, start, start + width);
  const source = bytesAround(block, array);
  const bytes = allocateLarge(rows * width);
  for (let row = 0; row < rows; row++) bytes.set(source.subarray(row * pitch, row * pitch + width), row * width);
  return bytes;
}

export function upload(submission: Submission, array: ArrayBufferView, slice: Slice, buffer: SliceBuffer): void {
  for (const block of blocksOf(slice, 'toDevice'))
    transfer(submission, 'toDevice', buffer, block, gatherRows(block, array));
}

/** Queues the download of a slice. The patches are filled once the submission is done. */
export function download(submission: Submission, index: number, slice: Slice, buffer: SliceBuffer): Patch[] {
  return blocksOf(slice, 'toHost').map((block) => {
    const bytes = allocateLarge(block.rows * block.width);
    transfer(submission, 'toHost', buffer, block, bytes);
    return { index, block, bytes };
  });
}

export function applyPatch({ block, bytes }: Patch, array: ArrayBufferView): void {
  const { width, rows, pitch } = block;
  const target = bytesAround(block, array);
  for (let row = 0; row < rows; row++) target.set(bytes.subarray(row * width, (row + 1) * width), row * pitch);
}
