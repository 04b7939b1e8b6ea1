import type { Memory } from '../commands/Memory';
import type { Submission } from '../commands/Submission';
import { readBuffer, transferRect, writeBuffer } from '../commands/transfers';
import { byteRange, uint8ViewOf } from '../layout/bytes';
import { words } from '../opencl/handles';
import { allocateLarge } from '../wrappers/storage/hugePages';
import type { Slice } from './pieces';

/** Moves slices between the user's arrays and a device's buffers. */

/** What one command moves: `rows` runs of `width` bytes of an array, which start `pitch` bytes apart. */
interface Block {
  readonly start: number;
  readonly width: number;
  readonly rows: number;
  readonly pitch: number;
}

/** A device's buffer, whose first byte stands for the byte `start` of an array. */
export interface SliceBuffer {
  readonly memory: Memory;
  readonly start: number;
}

/** What a piece wrote to a block of the argument `index`, row after row. */
export interface Patch {
  readonly index: number;
  readonly block: Block;
  readonly bytes: Uint8Array;
}

const run = (start: number, end: number): Block => ({ start, width: end - start, rows: 1, pitch: end - start });

function blocksOf(slice: Slice, way: 'up' | 'down'): Block[] {
  const { pitch, extent } = slice;
  if (!pitch || !extent) return slice[way].map((range) => run(...range));
  const rows = Math.floor((extent[1] - extent[0]) / pitch);
  // The array may end in the middle of a row.
  const rest = extent[0] + rows * pitch;
  return slice[way]
    .flatMap(([from, to]) => [
      { start: extent[0] + from, width: to - from, rows, pitch },
      run(rest + from, Math.min(extent[1], rest + to)),
    ])
    .filter((block) => block.rows > 0 && block.width > 0);
}

/** `hostPitch` is the distance between the rows in `host`. */
function transfer(
  submission: Submission,
  kind: 'toHost' | 'toDevice',
  buffer: SliceBuffer,
  { start, width, rows, pitch }: Block,
  host: ArrayBufferView,
  hostPitch: number,
): void {
  const [{ memory }, offset, borrowed] = [buffer, start - buffer.start, submission.borrowOwn(host)];
  if (rows === 1) return (kind === 'toHost' ? readBuffer : writeBuffer)(submission, memory, offset, borrowed);
  const shape = [words([offset, 0, 0]), words([0, 0, 0]), words([width, rows, 1]), pitch, 0, hostPitch, 0] as const;
  transferRect(submission, memory, shape, borrowed, { kind, name: memory.name, bytes: width * rows });
}

export function upload(submission: Submission, array: ArrayBufferView, slice: Slice, buffer: SliceBuffer): void {
  for (const block of blocksOf(slice, 'up')) {
    const { start, width, rows, pitch } = block;
    transfer(submission, 'toDevice', buffer, block, byteRange(array, start, start + (rows - 1) * pitch + width), pitch);
  }
}

/** The patches have their bytes once the submission is done. */
export function download(submission: Submission, index: number, slice: Slice, buffer: SliceBuffer): Patch[] {
  return blocksOf(slice, 'down').map((block) => {
    const bytes = allocateLarge(block.rows * block.width);
    transfer(submission, 'toHost', buffer, block, bytes, block.width);
    return { index, block, bytes };
  });
}

export function applyPatch({ block: { start, width, rows, pitch }, bytes }: Patch, array: ArrayBufferView): void {
  // An array can be longer than the longest Uint8Array.
  const target = uint8ViewOf(byteRange(array, start, start + (rows - 1) * pitch + width));
  for (let row = 0; row < rows; row++) target.set(bytes.subarray(row * width, (row + 1) * width), row * pitch);
}
