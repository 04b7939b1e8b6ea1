import { Memory } from '../../commands/Memory';
import type { Borrowed, Submission } from '../../commands/Submission';
import { checkCount, checkOptions, invalid } from '../../errors/checks';
import { EasyCLError } from '../../errors/EasyCLError';
import { allocateBytes } from '../../layout/bytes';
import { encodeElements } from '../../layout/elements';
import { api } from '../../opencl/api';
import { MEM } from '../../opencl/constants';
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
  readonly origin: Uint32Array;
  readonly pitches: [row: number, slice: number];
  readonly start: number;
  readonly end: number;
}

interface Measured {
  readonly size: Triple;
  readonly extent: Uint32Array;
  readonly bytes: number;
  readonly placed: Placed;
}

const PLACE_KEYS = ['origin', 'rowPitch', 'slicePitch'];
const PACKED: Placed = { origin: words([0, 0, 0]), pitches: [0, 0], start: 0, end: 0 };

function place(where: string, region: Region, given: RectPlace, [width, height, depth]: Triple): Placed {
  const [x, y, z] = readTriple(`${where}: origin`, given.origin ?? [0], 0);
  const row = checkCount(`${where}: rowPitch`, given.rowPitch, 1);
  const isFlat = z === 0 && depth <= 1;
  const slice = checkCount(
    `${where}: slicePitch`,
    given.slicePitch ?? (isFlat ? row * Math.max(1, y + height) : undefined),
    1,
  );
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
  return {
    // From the start of the whole buffer: PoCL crashes on a rectangular copy with a sub-buffer.
    origin: words([region.start + first * size, 0, 0]),
    pitches: [row * size, slice * size],
    start: region.start + first * size,
    end: region.start + end * size,
  };
}

/** The elements between the rectangle's rows count as written with it, so they must be current too. */
function current(submission: Submission, { storage }: Region, { start, end }: Placed): Memory {
  return storage.push(submission, start, end);
}

function measure(where: string, region: Region, rect: Rect): Measured {
  checkOptions(where, rect, ['size', ...PLACE_KEYS]);
  const size = readTriple(`${where}: size`, rect.size, 1);
  const rowBytes = size[0] * region.element.size;
  return {
    size,
    extent: words([rowBytes, size[1], size[2]]),
    bytes: rowBytes * size[1] * size[2],
    placed: place(where, region, rect, size),
  };
}

/** The host's side is packed, row after row. */
function transfer(
  submission: Submission,
  kind: 'toHost' | 'toDevice',
  region: Region,
  { extent, bytes, placed }: Measured,
  host: Borrowed,
): void {
  const memory = current(submission, region, placed);
  const call = kind === 'toHost' ? 'clEnqueueReadBufferRect' : 'clEnqueueWriteBufferRect';
  submission.enqueue({
    call,
    [kind === 'toHost' ? 'reads' : 'writes']: [memory],
    activity: { kind, name: region.storage.name, bytes },
    issue: (queue, ...wait) =>
      api[call](queue, memory.handle, 0, placed.origin, PACKED.origin, extent, ...placed.pitches, 0, 0, host, ...wait),
  });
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
  const { bytes, placed } = measured;
  const host = encodeElements('writeRect', region.element, values);
  if (host.byteLength !== bytes) {
    const { size } = region.element;
    throw new EasyCLError(
      'OUT_OF_RANGE',
      `writeRect: got ${host.byteLength / size} values. Pass the rectangle's ${bytes / size}, row by row.`,
    );
  }
  if (bytes === 0) return;
  transfer(submission, 'toDevice', region, measured, submission.borrow(values, host));
  region.wrote(placed.start, placed.end);
}

/** @internal */
export function copyRect(
  submission: Submission,
  source: Region,
  rect: Rect,
  target: Region,
  targetPlace: RectPlace,
): void {
  const { size, extent, bytes, placed } = measure('copyRectTo, source', source, rect);
  checkOptions('copyRectTo, target', targetPlace, ['size', ...PLACE_KEYS]);
  const landing = place('copyRectTo, target', target, targetPlace, size);
  source.checkReadable('copyRectTo');
  if (bytes === 0) return;
  const activity = { kind: 'copy' as const, name: target.storage.name, bytes };
  const copy = (from: Memory, out: Placed, to: Memory, into: Placed): void =>
    submission.enqueue({
      call: 'clEnqueueCopyBufferRect',
      reads: [from],
      writes: [to],
      activity,
      issue: (queue, ...wait) =>
        api.clEnqueueCopyBufferRect(
          queue,
          from.handle,
          to.handle,
          out.origin,
          into.origin,
          extent,
          ...out.pitches,
          ...into.pitches,
          ...wait,
        ),
    });
  const [from, to] = [current(submission, source, placed), current(submission, target, landing)];
  if (source.storage === target.storage) {
    // Within one buffer, OpenCL refuses overlap and differing pitches.
    const detour = Memory.buffer(from.context, MEM.READ_WRITE, bytes);
    submission.onEnd(() => detour.release());
    copy(from, placed, detour, PACKED);
    copy(detour, PACKED, to, landing);
  } else {
    copy(from, placed, to, landing);
  }
  target.wrote(landing.start, landing.end);
}
