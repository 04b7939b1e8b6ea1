import type { Memory } from '../../commands/Memory';
import type { Borrowed, Submission } from '../../commands/Submission';
import { temporaryBuffer, transferRect } from '../../commands/transfers';
import { checkCount, checkOptions, invalid } from '../../errors/checks';
import { EasyCLError } from '../../errors/EasyCLError';
import { allocateBytes } from '../../layout/bytes';
import { encodeElements } from '../../layout/elements';
import { api } from '../../opencl/api';
import { words } from '../../opencl/handles';
import type { Region } from './Region';

/**
 * The position of a rectangle in a buffer that is viewed as rows (2D), or as slices of rows (3D). All numbers count
 * elements. A rectangle that does not fit throws `OUT_OF_RANGE`.
 */
export interface RectPlace {
  /** The rectangle's first element, as `[x, y]` or `[x, y, z]`. The default is the buffer's start. */
  readonly origin?: readonly number[];
  /** The number of elements in one row of the buffer. */
  readonly rowPitch: number;
  /** The number of elements in one slice of the buffer, a multiple of `rowPitch`. Required for a 3D rectangle. */
  readonly slicePitch?: number;
}

/** A 2D or 3D rectangle of a buffer's elements, for `readRect`, `writeRect` and `copyRectTo`. */
export interface Rect extends RectPlace {
  /** The rectangle's size in elements: `[width, height]` or `[width, height, depth]`. */
  readonly size: readonly number[];
}

/** @internal */
export type Triple = [number, number, number];

/** @internal Validates an array of one to three whole numbers, and pads it to three with `rest`. */
export function readTriple(what: string, value: unknown, rest: number): Triple {
  if (!Array.isArray(value) || value.length < 1 || value.length > 3)
    throw invalid(what, 'an array of 1 to 3 whole numbers', value);
  return [0, 1, 2].map((axis) => (axis < value.length ? checkCount(what, value[axis]) : rest)) as Triple;
}

/** A validated `RectPlace`, in bytes. `start` and `end` are offsets in the storage that enclose the rectangle. */
interface CheckedPlace {
  readonly pitches: [row: number, slice: number];
  readonly start: number;
  readonly end: number;
}

/** A validated `Rect`. `size` is in elements; `extent` is the driver's form, with the width in bytes. */
interface CheckedRect extends CheckedPlace {
  readonly size: Triple;
  readonly extent: Uint32Array;
  readonly bytes: number;
}

const RECT_KEYS = ['size', 'origin', 'rowPitch', 'slicePitch'];
/** Row after row, with no gaps. */
const PACKED: CheckedPlace = { pitches: [0, 0], start: 0, end: 0 };

/** The origin is relative to the whole buffer, because PoCL crashes on a rectangular copy with a sub-buffer. */
const originOf = ({ start }: CheckedPlace): Uint32Array => words([start, 0, 0]);

function checkPlace(where: string, region: Region, given: RectPlace, [width, height, depth]: Triple): CheckedPlace {
  const [x, y, z] = readTriple(`${where}: origin`, given.origin ?? [0], 0);
  const row = checkCount(`${where}: rowPitch`, given.rowPitch, 1);
  const isFlat = z === 0 && depth <= 1;
  const defaultSlicePitch = isFlat ? row * Math.max(1, y + height) : undefined;
  const slice = checkCount(`${where}: slicePitch`, given.slicePitch ?? defaultSlicePitch, 1);
  const first = x + y * row + z * slice;
  const end = width * height * depth === 0 ? first : first + (depth - 1) * slice + (height - 1) * row + width;
  let problem: string | undefined;
  if (x + width > row) problem = `ends at column ${x + width}, past the rowPitch of ${row}`;
  else if (slice % row !== 0) problem = `has a slicePitch of ${slice}, which is no multiple of the rowPitch of ${row}`;
  else if ((y + height) * row > slice) problem = `ends at row ${y + height}, past the ${slice / row} rows of a slice`;
  else if (end > region.length) problem = `ends at element ${end}, past the buffer's ${region.length}`;
  if (problem)
    throw new EasyCLError('OUT_OF_RANGE', `${where}: the rectangle ${problem}. Check its origin, size and pitches.`);
  const { size } = region.element;
  return { pitches: [row * size, slice * size], start: region.start + first * size, end: region.start + end * size };
}

/**
 * Brings the device memory up to date over the rectangle's whole span. A write marks the elements between its rows as
 * written too, so those must not be stale.
 */
function upToDateMemory(submission: Submission, { storage }: Region, { start, end }: CheckedPlace): Memory {
  return storage.updateDevice(submission, start, end);
}

function checkRect(where: string, region: Region, rect: Rect): CheckedRect {
  checkOptions(where, rect, RECT_KEYS);
  const size = readTriple(`${where}: size`, rect.size, 1);
  const [width, rows, slices] = size;
  const rowBytes = width * region.element.size;
  return {
    ...checkPlace(where, region, rect, size),
    size,
    extent: words([rowBytes, rows, slices]),
    bytes: rowBytes * rows * slices,
  };
}

function transfer(
  submission: Submission,
  kind: 'toHost' | 'toDevice',
  region: Region,
  rect: CheckedRect,
  host: Borrowed,
) {
  const memory = upToDateMemory(submission, region, rect);
  const shape = [originOf(rect), originOf(PACKED), rect.extent, ...rect.pitches, ...PACKED.pitches] as const;
  transferRect(submission, memory, shape, host, { kind, name: region.storage.name, bytes: rect.bytes });
}

/** @internal */
export function readRect(submission: Submission, region: Region, rect: Rect): Uint8Array {
  const checked = checkRect('readRect', region, rect);
  region.checkReadable('readRect');
  const host = allocateBytes(checked.bytes);
  if (checked.bytes > 0) transfer(submission, 'toHost', region, checked, submission.borrowInternal(host));
  return host;
}

/** @internal */
export function writeRect(submission: Submission, region: Region, values: unknown, rect: Rect): void {
  const checked = checkRect('writeRect', region, rect);
  const host = encodeElements('writeRect', region.element, values);
  const got = host.byteLength / region.element.size;
  const needed = checked.bytes / region.element.size;
  if (got !== needed)
    throw new EasyCLError('OUT_OF_RANGE', `writeRect: got ${got} values. Pass the rectangle's ${needed}, row by row.`);
  if (needed === 0) return;
  transfer(submission, 'toDevice', region, checked, submission.borrow(values, host));
  region.markWritten(checked.start, checked.end);
}

/** @internal */
export function copyRect(submission: Submission, source: Region, rect: Rect, target: Region, given: RectPlace): void {
  const checked = checkRect('copyRectTo, source', source, rect);
  const { size, extent, bytes } = checked;
  checkOptions('copyRectTo, target', given, RECT_KEYS);
  const destination = checkPlace('copyRectTo, target', target, given, size);
  source.checkReadable('copyRectTo');
  if (bytes === 0) return;
  const activity = { kind: 'copy' as const, name: target.storage.name, bytes };
  const copy = (from: Memory, out: CheckedPlace, to: Memory, into: CheckedPlace): void => {
    const shape = [originOf(out), originOf(into), extent, ...out.pitches, ...into.pitches] as const;
    submission.enqueue({
      call: 'clEnqueueCopyBufferRect',
      reads: [from],
      writes: [to],
      activity,
      issue: (queue, ...wait) => api.clEnqueueCopyBufferRect(queue, from.handle, to.handle, ...shape, ...wait),
    });
  };
  const from = upToDateMemory(submission, source, checked);
  const to = upToDateMemory(submission, target, destination);
  if (source.storage === target.storage) {
    // Within one buffer, OpenCL refuses overlap and differing pitches, so copy through a temporary buffer.
    const temporary = temporaryBuffer(submission, bytes);
    copy(from, checked, temporary, PACKED);
    copy(temporary, PACKED, to, destination);
  } else {
    copy(from, checked, to, destination);
  }
  target.markWritten(destination.start, destination.end);
}
