import { waitUntilUsable } from '../../commands/Call';
import { hostWrite } from '../../commands/tracker';
import { byteRange, detachedError, uint8ViewOf } from '../../layout/bytes';
import type { HostArray } from '../../layout/elements';
import { canRevokeViews, externalView } from '../../opencl/externalView';
import { addressOf } from '../../opencl/library';
import { keepAliveForever } from '../../opencl/Resource';
import type { Region } from './Region';
import { withStorageLocked } from './withStorageLocked';

/**
 * `CLArray.edit` never exposes the mirror's own `ArrayBuffer`: it has padding for alignment, and if the user
 * transferred it, the device would use freed memory. The user gets an "alias" instead, a second `ArrayBuffer` over
 * exactly the array's bytes. These two maps make the mirror and its alias keep each other alive.
 */
const aliases = new WeakMap<ArrayBufferView, ArrayBuffer>();
const mirrors = new WeakMap<ArrayBuffer, ArrayBufferView>();

/**
 * If the mirror's alias was transferred, its new owner can reach the memory indefinitely, so the mirror is never freed.
 * Returns whether that happened.
 */
function keepIfTransferred(mirror: ArrayBufferView): boolean {
  if (aliases.get(mirror)?.byteLength !== 0) return false;
  keepAliveForever(mirror);
  return aliases.delete(mirror);
}

function aliasOf(mirror: ArrayBufferView): ArrayBuffer | undefined {
  keepIfTransferred(mirror);
  if (!aliases.has(mirror) && mirror.byteLength > 0 && canRevokeViews()) {
    const alias = externalView(addressOf(mirror), mirror.byteLength);
    aliases.set(mirror, alias);
    mirrors.set(alias, mirror);
  }
  return aliases.get(mirror);
}

/** Calls `change` with a view of the region's part of the mirror, which must be up to date. */
export function editMirror<R>({ storage, element, start, end }: Region, change: (view: HostArray) => R): R {
  const mirror = storage.mirrorForWriting();
  storage.contents.isExposed = true;
  const alias = aliasOf(mirror);
  const part = byteRange(mirror, start, end);
  // A runtime that cannot make an alias edits a copy.
  const view = alias ? new DataView(alias, start, end - start) : uint8ViewOf(part).slice();
  const finish = (): void => {
    waitUntilUsable([hostWrite(view)]);
    if (keepIfTransferred(mirror) || (!alias && view.byteLength < part.byteLength)) throw detachedError('edit');
    if (!alias) uint8ViewOf(part).set(view as Uint8Array);
  };
  storage.wroteOnHost(start, end);
  try {
    return withStorageLocked(storage, 'edit', () => change(element.over(view)));
  } finally {
    finish();
  }
}
