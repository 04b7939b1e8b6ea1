// The commands behind CLBuffer's methods. Each function validates its ranges before the driver sees them.

import type { Memory } from '../../commands/Memory';
import type { Submission } from '../../commands/Submission';
import { copyBuffer, fillBuffer, readBuffer, temporaryBuffer, writeBuffer } from '../../commands/transfers';
import { checkChoice, describe, withArticle } from '../../errors/checks';
import { EasyCLError } from '../../errors/EasyCLError';
import { byteRange, uint8ViewOf } from '../../layout/bytes';
import { encodeElements, type HostArray, hostDataOf, isSameElement } from '../../layout/elements';
import { api } from '../../opencl/api';
import { MIGRATE_TO_HOST } from '../../opencl/constants';
import { words } from '../../opencl/handles';
import { allocateLarge } from './hugePages';
import type { Range } from './Ranges';
import type { Region } from './Region';

/** The bytes to read, and the user's array for them if there is one. */
export interface ReadTarget {
  readonly range: Range;
  readonly into?: HostArray;
}

/** Parses the arguments of `read`: either an offset and a count, or an array and an offset. */
export function readTarget(where: string, region: Region, first: unknown, second: unknown): ReadTarget {
  const { element } = region.check(where);
  if (typeof first !== 'object' || first === null) return { range: region.range(where, first, second) };
  const data = hostDataOf(where, first);
  if (!data || !isSameElement(data.element, element) || data.bytes.byteLength % element.size !== 0) {
    const advice = `Pass a matching ${element.name} to read into, or an offset and a count`;
    throw new EasyCLError('ARGUMENT_TYPE', `${where}: got ${describe(first)}. ${advice}.`);
  }
  return { range: region.range(where, second, data.bytes.byteLength / element.size), into: first as HostArray };
}

export function read(where: string, submission: Submission, region: Region, { range, into }: ReadTarget): HostArray {
  const bytes = into ? hostDataOf(where, into)!.bytes : allocateLarge(range[1] - range[0]);
  // An asynchronous call may start long after its array was given.
  if (bytes.byteLength !== range[1] - range[0])
    throw new EasyCLError('INVALID_SIZE', `${where}: the array's length changed after the call. Await the call first.`);
  const { contents } = region.storage;
  // A CLArray whose host copy is up to date needs no transfer.
  if (!submission.followsOtherWork && !contents.deviceNewer.intersects(...range) && contents.mirror) {
    uint8ViewOf(bytes).set(uint8ViewOf(byteRange(contents.mirror, ...range)));
  } else {
    const memory = region.forReading(where, submission, range);
    readBuffer(submission, memory, range[0], into ? submission.borrow(into, bytes) : submission.borrowInternal(bytes));
  }
  return into ?? region.element.over(bytes);
}

export function write(where: string, submission: Submission, region: Region, values: unknown, offset: unknown): void {
  const bytes = encodeElements(where, region.element, values);
  const range = region.range(where, offset, bytes.byteLength / region.element.size);
  writeBuffer(submission, region.storage.forWriting(submission), range[0], submission.borrow(values, bytes));
  region.markWritten(...range);
}

export function fill(submission: Submission, region: Region, value: unknown, offset: unknown, count: unknown): void {
  const { element, storage } = region;
  const [start, end] = region.range('fill', offset, count);
  const isPattern = Array.isArray(value) || hostDataOf('fill', value) !== undefined;
  const pattern = uint8ViewOf(encodeElements('fill', element, isPattern ? value : [value]));
  if ((end - start) % pattern.length !== 0) {
    const length = pattern.length / element.size;
    const range = (end - start) / element.size;
    const message = `fill: a pattern of ${length} does not go evenly into ${range} elements. Fill a multiple of its length.`;
    throw new EasyCLError('OUT_OF_RANGE', message);
  }
  fillBuffer(submission, storage.forWriting(submission), start, end - start, pattern);
  region.markWritten(start, end);
}

/** Returns `target`. Throws unless both buffers are usable, in one context, and of the same element type. */
export function checkCopyable(where: string, source: Region, target: Region): Region {
  target.check(where, source.check(where).owner);
  if (isSameElement(source.element, target.element) && source.element.size === target.element.size) return target;
  const problem = `one buffer holds ${withArticle(source.element.name)} and the other a different ${target.element.name}`;
  throw new EasyCLError('ARGUMENT_TYPE', `${where}: ${problem}. Use buffers of one type, or convert in a kernel.`);
}

type Position = readonly [Region, offset: unknown];

export function copy(where: string, submission: Submission, from: Position, to: Position, count: unknown): void {
  const [source, sourceOffset] = from;
  const [target, targetOffset] = to;
  const [start, end] = source.range(`${where}, source`, sourceOffset, count);
  const bytes = end - start;
  const [targetStart] = target.range(`${where}, target`, targetOffset, bytes / source.element.size);
  let origin: [Memory, number] = [source.forReading(where, submission, [start, end]), start];
  if (source.storage === target.storage && Math.abs(start - targetStart) < bytes) {
    // OpenCL refuses a copy between ranges that overlap.
    const temporary = temporaryBuffer(submission, bytes);
    temporary.name = source.storage.name;
    copyBuffer(submission, origin, [temporary, 0], bytes);
    origin = [temporary, 0];
  }
  copyBuffer(submission, origin, [target.storage.forWriting(submission), targetStart], bytes);
  target.markWritten(targetStart, targetStart + bytes);
}

/**
 * Gives the `cl_mem` to another library. Whatever that library enqueues on this queue is tracked as a write, so that
 * later commands on any queue wait for it.
 */
export function lendHandle(submission: Submission, region: Region): bigint {
  region.checkReadable('getBuffer');
  const memory = region.forKernel(submission);
  (memory.parent ?? memory).isHandleShared = true;
  if (memory.context.queues.size > 1) submission.synchronize('clEnqueueBarrierWithWaitList', { writes: [memory] });
  else memory.usage.recordWrite(submission.queue.inFlight.batch);
  return BigInt(memory.handle);
}

export function migrate(submission: Submission, region: Region, to: unknown): void {
  const flags = checkChoice("migrate's destination", to, ['device', 'host']) === 'host' ? MIGRATE_TO_HOST : 0;
  const memory = region.forReading('migrate', submission, [region.start, region.end]);
  submission.enqueue({
    call: 'clEnqueueMigrateMemObjects',
    writes: [memory],
    activity: { kind: 'migrate', name: region.storage.name, bytes: region.end - region.start },
    issue: (queue, ...wait) => api.clEnqueueMigrateMemObjects(queue, 1, words([memory.handle]), flags, ...wait),
  });
}

export function swap(a: Region, b: Region): void {
  checkCopyable('swap', a.checkAndSettle('swap'), b.checkAndSettle('swap'));
  const first = a.storage;
  const second = b.storage;
  const isSameClass = a.isExplicit === b.isExplicit && !first.contents.makeMirror === !second.contents.makeMirror;
  if (!isSameClass || !a.isWhole || !b.isWhole || a.length !== b.length || first.access !== second.access) {
    const message = 'swap: the buffers must be of one class, length and access, and not sub-buffers. Use copyTo().';
    throw new EasyCLError('ARGUMENT_TYPE', message);
  }
  for (const region of [a, b]) region.checkReadable('swap');
  [first.contents, second.contents] = [second.contents, first.contents];
  for (const region of [a, b]) {
    const { contents, name } = region.storage;
    if (contents.memory) contents.memory.name = name;
    // A wrapper keeps its host array, which now differs from the device.
    if (region.isExplicit) region.markWritten();
  }
}
