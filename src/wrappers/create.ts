import { waitUntilUsable } from '../commands/Call';
import type { Context } from '../commands/Context';
import { Memory } from '../commands/Memory';
import { hostRead } from '../commands/tracker';
import { checkCount, checkOptions, invalid } from '../errors/checks';
import { EasyCLError, wrongContextError } from '../errors/EasyCLError';
import { uint8ViewOf } from '../layout/bytes';
import { type Element, elementOfType, encodeElements, type HostArray, hostDataOf } from '../layout/elements';
import { api } from '../opencl/api';
import { MEM } from '../opencl/constants';
import type { MemoryHandle } from '../opencl/handles';
import { Info } from '../opencl/info';
import { check } from '../opencl/status';
import { CLArray } from './CLArray';
import { CLBuffer } from './CLBuffer';
import { CLWrapper } from './CLWrapper';
import { isReusedSize, type PoolOwner } from './storage/BufferPool';
import { allocateLarge } from './storage/hugePages';
import { pinnedBytes } from './storage/mapping';
import { Region } from './storage/Region';
import { alignedBytes } from './storage/sharedMirror';
import { type BufferOptions, Contents, Storage } from './storage/Storage';

function storageFor(
  where: string,
  { context }: PoolOwner,
  element: Element,
  length: unknown,
  options: BufferOptions = {},
): Storage {
  checkOptions(where, options, ['name', 'access']);
  return new Storage(context, element, checkCount(`${where}: the length`, length) * element.size, options);
}

export function createBuffer(owner: PoolOwner, type: unknown, length: unknown, options?: BufferOptions): CLBuffer {
  return new CLBuffer(new Region(owner, storageFor('buffer', owner, elementOfType('buffer', type), length, options)));
}

export function createWrapper(owner: PoolOwner, host: unknown, options?: BufferOptions): CLWrapper {
  const data = hostDataOf('wrap', host);
  if (!data)
    throw invalid("wrap's argument", 'a typed array, such as Float32Array.from(values), or a struct array', host);
  const { element, bytes } = data;
  const storage = storageFor('wrap', owner, element, bytes.byteLength / element.size, options);
  storage.contents.hostNewer.add(0, storage.byteLength);
  const hasElements = 'length' in (host as object);
  return new CLWrapper(new Region(owner, storage, true), hasElements ? (host as HostArray) : element.over(bytes));
}

/** Allocates a `CLArray`'s host copy, as zeros. If that fails, frees unused memory and tries once more. */
function newMirror(context: Context, byteLength: number, isShared: boolean): Uint8Array {
  const allocate = (): Uint8Array => (isShared ? alignedBytes(context, byteLength) : allocateLarge(byteLength));
  try {
    return allocate();
  } catch {
    context.reclaimMemory();
    return allocate();
  }
}

function plainBytes(element: Element, values: unknown[]): ArrayBufferView {
  waitUntilUsable([hostRead(values)]);
  return encodeElements('array', element, values);
}

/**
 * Implements `cl.array(type, length, options)`, `cl.array(type, values, options)` and `cl.array(values, options)`.
 * Values are copied.
 */
export function createArray(owner: PoolOwner, from: unknown, second: unknown, third?: BufferOptions): CLArray {
  if (Array.isArray(from)) {
    if (typeof second !== 'function' && !('type' in Object(second)))
      return createArray(owner, Float32Array, from, second as BufferOptions);
    throw new EasyCLError('INVALID_VALUE', 'array: the type goes first, as in cl.array(Int32Array, [1, 2, 3]).');
  }
  const data = hostDataOf('array', from);
  if (data && !data.element.scalar && !data.element.struct) {
    throw invalid("array's argument", 'a typed array, such as Float32Array.from(values), or a type and a length', from);
  }
  const element = data?.element ?? elementOfType('array', from);
  const bytes = data?.bytes ?? (Array.isArray(second) ? plainBytes(element, second) : undefined);
  const length = bytes ? bytes.byteLength / element.size : second;
  const storage = storageFor('array', owner, element, length, data ? (second as BufferOptions) : third);
  const { context, byteLength } = storage;
  const isShared = context.device.sharesHostMemory && byteLength > 0;
  const contents = new Contents(() => newMirror(context, byteLength, isShared), isShared);
  storage.contents = contents;
  // A large array of zeros gets its host copy on first use instead, when it may reuse a disposed array's memory.
  if (bytes || !isReusedSize(byteLength)) contents.allocatedMirror = newMirror(context, byteLength, isShared);
  if (bytes) {
    waitUntilUsable([hostRead(bytes)]);
    uint8ViewOf(contents.mirror!).set(uint8ViewOf(bytes));
    storage.wroteOnHost(0, storage.byteLength);
  }
  return new CLArray(new Region(owner, storage));
}

export function createPinned(owner: PoolOwner, type: unknown, length: unknown, options?: BufferOptions): CLWrapper {
  const storage = storageFor('pinned', owner, elementOfType('pinned', type), length, options);
  storage.contents.hostNewer.add(0, storage.byteLength);
  return new CLWrapper(new Region(owner, storage, true), storage.element.over(pinnedBytes(owner, storage)));
}

/** Wraps another library's `cl_mem`. The handle is retained, so each library releases its own reference. */
export function importBuffer(owner: PoolOwner, given: unknown, type: unknown): CLBuffer {
  const { context } = owner;
  context.assertOpen();
  const element = elementOfType('importBuffer', type);
  // No valid pointer is below 64 KiB, so this catches a length or an index passed by mistake.
  if (typeof given !== 'bigint' || given < 2 ** 16)
    throw invalid("importBuffer's handle", 'a cl_mem, as a bigint', given);
  const handle = Number(given) as MemoryHandle;
  const info = new Info('clGetMemObjectInfo', [handle]);
  if (info.number(MEM.CONTEXT) !== context.handle) throw wrongContextError('importBuffer: the buffer');
  const bytes = info.number(MEM.SIZE);
  const flags = info.number(MEM.FLAGS);
  if (info.number(MEM.TYPE) !== MEM.OBJECT_BUFFER || bytes % element.size !== 0) {
    throw invalid("importBuffer's handle", `a buffer that holds whole elements of ${element.size} bytes`, given);
  }
  let access: BufferOptions['access'] = 'readWrite';
  if (flags & MEM.READ_ONLY) access = 'readOnly';
  else if (flags & MEM.WRITE_ONLY) access = 'writeOnly';
  const storage = storageFor('importBuffer', owner, element, bytes / element.size, { access });
  check('clRetainMemObject', api.clRetainMemObject(handle));
  storage.contents.memory = new Memory(context, handle, bytes).ownedBy(storage.contents);
  storage.contents.memory.name = storage.name;
  const buffer = new CLBuffer(new Region(owner, storage));
  buffer.markDeviceDirty();
  return buffer;
}
