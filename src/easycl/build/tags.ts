// Programs that are loaded without their source: by a tag in the cache, or from the bytes of `program.getBinary()`.

import { decodeEntry } from '../../cache/entry';
import type { EntryStore } from '../../cache/EntryStore';
import { describeIdentity, deviceDigest, tagKey, tagPrefix } from '../../cache/keys';
import { invalid } from '../../errors/checks';
import { EasyCLError, messageOf } from '../../errors/EasyCLError';
import type { Steps } from '../../opencl/slowCalls';
import { DriverError } from '../../opencl/status';
import type { Builder } from './Builder';
import { Executable, type ProgramEntry } from './Executable';

const CACHE_IS_OFF = 'the cache is off. Unset EASYCL_NO_CACHE, or give options.cache a folder';

/** The program as a cache entry. Throws if the driver gives no binary. */
export function* exportEntry(builder: Builder, executable: Executable, key: string, tag?: string): Steps<ProgramEntry> {
  const { name, isBuiltIn } = executable.description;
  const entry = isBuiltIn ? undefined : yield* builder.entryOf(executable, key, tag);
  if (entry?.binary.length) return entry;
  throw new EasyCLError(
    'UNSUPPORTED',
    `The driver gives no binary for ${name}. Build or load it anew in each process.`,
  );
}

/**
 * Loads what `getBinary` returned. A raw driver binary is refused: it has no kernel signatures, and no checksum to
 * catch the damage that would crash a driver.
 */
export function* importEntry({ context, deviceKey }: Builder, bytes: unknown): Steps<Executable> {
  context.assertOpen();
  if (!ArrayBuffer.isView(bytes)) throw invalid('The binary', 'a Uint8Array', bytes);
  const entry = decodeEntry<ProgramEntry['metadata']>(bytes);
  let problem = typeof entry === 'string' ? entry : 'it holds no program';
  if (typeof entry !== 'string' && entry.binary.length > 0) {
    if (deviceDigest(entry.metadata.device) === deviceKey) return yield* Executable.load(context, entry);
    problem = `it was built for ${describeIdentity(entry.metadata.device)}`;
  }
  throw new EasyCLError(
    'INVALID_BINARY',
    `Cannot use the binary: ${problem}. Pass what program.getBinary() gave on this device and driver.`,
  );
}

export function* storeTag(builder: Builder, executable: Executable, tag: string): Steps<void> {
  const { store } = builder;
  const problem = `Cannot store the tag ${JSON.stringify(tag)}`;
  if (!store) throw new EasyCLError('CACHE_UNUSABLE', `${problem}: ${CACHE_IS_OFF}.`);
  const key = tagKey(builder.deviceKey, tag);
  const entry = yield* exportEntry(builder, executable, key, tag);
  try {
    // Skip an identical write: an application may tag its program at every start, even when the cache is read-only.
    if (!store.hasIdentical(entry)) store.write(entry);
  } catch (cause) {
    const message = `${problem} in ${store.description} (${messageOf(cause)}). Use a folder that you can write to.`;
    throw new EasyCLError('CACHE_UNUSABLE', message, { cause });
  }
}

/** A sentence that lists the other devices for which the tag is stored. */
function describeOtherDevices(store: EntryStore, tag: string, ownKey: string): string {
  const keys = [...store.backend.keys()].filter((key) => key.startsWith(tagPrefix(tag)) && key !== ownKey);
  const devices = keys.flatMap((key) => {
    const entry = store.tryOrWarn(() => store.read(key));
    return typeof entry === 'object' ? describeIdentity(entry.metadata.device) : [];
  });
  return devices.length > 0 ? `It exists for: ${devices.join('; ')}.` : 'It exists for no other device.';
}

/** Runs `read`, and turns a failure of the cache's back end into `CACHE_UNUSABLE`. */
function fromStore<T>(tag: string, store: EntryStore, read: () => T): T {
  try {
    return read();
  } catch (cause) {
    const message = `Cannot load the tag ${JSON.stringify(tag)} from ${store.description} (${messageOf(cause)}).`;
    throw new EasyCLError('CACHE_UNUSABLE', message, { cause });
  }
}

export function* loadTag(builder: Builder, tag: string): Steps<Executable> {
  const { store, context } = builder;
  context.assertOpen();
  if (!store) throw new EasyCLError('CACHE_UNUSABLE', `Cannot load the tag ${JSON.stringify(tag)}: ${CACHE_IS_OFF}.`);
  const key = tagKey(builder.deviceKey, tag);
  const entry = fromStore(tag, store, () => store.read<ProgramEntry['metadata']>(key));
  let state = typeof entry === 'string' ? `damaged (${entry})` : 'missing';
  try {
    if (typeof entry === 'object') return yield* Executable.load(context, entry);
  } catch (error) {
    if (!(error instanceof DriverError)) throw error;
    state = `damaged (the driver rejects it with ${error.statusName})`;
  }
  throw new EasyCLError(
    'TAG_UNAVAILABLE',
    `The tag ${JSON.stringify(tag)} is ${state} for ${describeIdentity(builder.identity)} in ${store.description}. ` +
      `${fromStore(tag, store, () => describeOtherDevices(store, tag, key))} Build the source with this tag on this device.`,
  );
}
