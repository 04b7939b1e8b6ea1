import { checkCount, checkOptions, invalid } from '../opencl/checks';
import type { ContextOwner } from '../opencl/CLQueue';
import { allocateBytes, uint8ViewOf } from './bytes';
import { CLArray } from './CLArray';
import { CLBuffer } from './CLBuffer';
import { CLWrapper } from './CLWrapper';
import { type Element, elementOfType, type HostArray, hostDataOf } from './elements';
import { Region } from './Region';
import { type BufferOptions, Contents, Storage } from './Storage';

export function storageFor(
  where: string,
  { context }: ContextOwner,
  element: Element,
  length: unknown,
  options: BufferOptions = {},
): Storage {
  checkOptions(where, options, ['name', 'access']);
  return new Storage(context, element, checkCount(`${where}: the length`, length) * element.size, options);
}

export function createBuffer(owner: ContextOwner, type: unknown, length: unknown, options?: BufferOptions): CLBuffer {
  return new CLBuffer(new Region(owner, storageFor('buffer', owner, elementOfType('buffer', type), length, options)));
}

export function createWrapper(owner: ContextOwner, host: unknown, options?: BufferOptions): CLWrapper {
  const data = hostDataOf('wrap', host);
  if (!data)
    throw invalid("wrap's argument", 'a typed array, such as Float32Array.from(values), or a struct array', host);
  const { element, bytes } = data;
  const storage = storageFor('wrap', owner, element, bytes.byteLength / element.size, options);
  storage.contents.hostNewer.add(0, storage.byteLength);
  const hasElements = 'length' in (host as object);
  return new CLWrapper(new Region(owner, storage, true), hasElements ? (host as HostArray) : element.over(bytes));
}

/** From a type, a length and options; or from values, which are copied, and options. */
export function createArray(owner: ContextOwner, from: unknown, second: unknown, third?: BufferOptions): CLArray {
  const data = hostDataOf('array', from);
  if (Array.isArray(from) || (data && !data.element.scalar && !data.element.struct)) {
    throw invalid("array's argument", 'a typed array, such as Float32Array.from(values), or a type and a length', from);
  }
  const storage = data
    ? storageFor('array', owner, data.element, data.bytes.byteLength / data.element.size, second as BufferOptions)
    : storageFor('array', owner, elementOfType('array', from), second, third);
  const mirror = allocateBytes(storage.byteLength);
  storage.contents = new Contents(mirror);
  if (data) {
    mirror.set(uint8ViewOf(data.bytes));
    storage.wroteOnHost(0, storage.byteLength);
  }
  return new CLArray(new Region(owner, storage));
}
