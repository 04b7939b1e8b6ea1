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

/** Where a rectangle lies in a buffer that is seen as rows and slices. All numbers count elements. */
export interface RectPlace {
  /** Its first element, as `[x, y]` or `[x, y, z]`. The default is the buffer's start. */
  readonly origin?: readonly number[];
  /** The length of one of the buffer's rows. */
  readonly rowPitch: number;
  /** The length of one of the buffer's slices: whole rows. Needed in three dimensions. */
  readonly slicePitch?: number;
}

export interface Rect extends RectPlace {
  /** `[width, height]` or `[width, height, depth]`. */
  readonly size: readonly number[];
}

/** @internal */
export type Triple = [number, number, number];

/** @internal One to three counts, with `rest` for those left out. */
export function readTriple(what: string, value: unknown, rest: number): Triple {
  if (!Array.isArray(value) || value.length < 1 || value.length > 3)
    throw invalid(what, 'an array of 1 to 3 whole numbers', value);
  return [0, 1, 2].map((axis) => (axis < value.length ? checkCount(what, value[axis]) : rest)) as Triple;
}

/** A checked place, in bytes as the driver takes it. `start` and `end` enclose the rectangle in the storage. */
interface Placed {
  readonly pitches: [row: number, slice: number];
  readonly start: number;
  readonly end: number;
}

/** A checked rectangle. */
interface Measured extends Placed {
  readonly size: Triple;
  readonly extent: Uint32Array;
  readonly bytes: number;
}

const RECT_KEYS = ['size', 'origin', 'rowPitch', 'slicePitch'];
/** Row after row, with no gaps. */
const PACKED: Placed = { pitches: [0, 0], start: 0, end: 0 };

/** Counted from the start of the whole buffer: PoCL crashes on a rectangular copy with a sub-buffer. */
const originOf = ({ start }: Placed): Uint32Array => words([start, 0, 0]);

function place(where: string, region: Region, given: RectPlace, [width, height, depth]: Triple): Placed {
  const [x, y, z] = readTriple(`${where}: origin`, given.origin ?? [0], 0);
  const row = checkCount(`${where}: rowPitch`, given.rowPitch, 1);
  const isFlat = z === 0 && depth <= 1;
  const onlySlice = isFlat ? row * Math.max(1, y + height) : undefined;
  const slice = checkCount(`${where}: slicePitch`, given.slicePitch ?? onlySlice, 1);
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

/** The elements between the rectangle's rows count as written with it, so they must be current too. */
function current(submission: Submission, { storage }: Region, { start, end }: Placed): Memory {
  return storage.push(submission, start, end);
}

function measure(where: string, region: Region, rect: Rect): Measured {
  checkOptions(where, rect, RECT_KEYS);
  const size = readTriple(`${where}: size`, rect.size, 1);
  const [row, rows, slices] = [size[0] * region.element.size, size[1], size[2]];
  return { ...place(where, region, rect, size), size, extent: words([row, rows, slices]), bytes: row * rows * slices };
}

function transfer(submission: Submission, kind: 'toHost' | 'toDevice', region: Region, rect: Measured, host: Borrowed) {
  const memory = current(submission, region, rect);
  const shape = [originOf(rect), originOf(PACKED), rect.extent, ...rect.pitches, ...PACKED.pitches] as const;
  transferRect(submission, memory, shape, host, { kind, name: region.storage.name, bytes: rect.bytes });
}

/** @internal */
export function readRect(submission: Submission, region: Region, rect: Rect): Uint8Array {
  const measured = measure('readRect', region, rect);
  region.checkReadable('readRect');
  const host = allocateBytes(measured.bytes);
  if (measured.bytes > 0) transfer(submission, 'toHost', region, measured, submission.borrowOwn(host));
  return host;
}

/** @internal */
export function writeRect(submission: Submission, region: Region, values: unknown, rect: Rect): void {
  const measured = measure('writeRect', region, rect);
  const host = encodeElements('writeRect', region.element, values);
  const [got, needed] = [host.byteLength, measured.bytes].map((bytes) => bytes / region.element.size);
  if (got !== needed)
    throw new EasyCLError('OUT_OF_RANGE', `writeRect: got ${got} values. Pass the rectangle's ${needed}, row by row.`);
  if (needed === 0) return;
  transfer(submission, 'toDevice', region, measured, submission.borrow(values, host));
  region.wrote(measured.start, measured.end);
}

/** @internal */
export function copyRect(submission: Submission, source: Region, rect: Rect, target: Region, given: RectPlace): void {
  const measured = measure('copyRectTo, source', source, rect);
  const { size, extent, bytes } = measured;
  checkOptions('copyRectTo, target', given, RECT_KEYS);
  const landing = place('copyRectTo, target', target, given, size);
  source.checkReadable('copyRectTo');
  if (bytes === 0) return;
  const activity = { kind: 'copy' as const, name: target.storage.name, bytes };
  const copy = (from: Memory, out: Placed, to: Memory, into: Placed): void => {
    const shape = [originOf(out), originOf(into), extent, ...out.pitches, ...into.pitches] as const;
    submission.enqueue({
      call: 'clEnqueueCopyBufferRect',
      reads: [from],
      writes: [to],
      activity,
      issue: (queue, ...wait) => api.clEnqueueCopyBufferRect(queue, from.handle, to.handle, ...shape, ...wait),
    });
  };
  const [from, to] = [current(submission, source, measured), current(submission, target, landing)];
  // Within one buffer, OpenCL refuses overlap and differing pitches.
  const detour = source.storage === target.storage && temporaryBuffer(submission, bytes);
  if (detour) copy(from, measured, detour, PACKED);
  copy(detour || from, detour ? PACKED : measured, to, landing);
  target.wrote(landing.start, landing.end);
}
