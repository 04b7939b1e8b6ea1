import type { EntryStore } from '../cache/EntryStore';
import { describeIdentity, tagKey, tagPrefix } from '../cache/keys';
import { EasyCLError, messageOf } from '../opencl/errors';
import type { Steps } from '../opencl/slowCalls';
import { DriverError } from '../opencl/status';
import type { Builder } from './Builder';
import { Executable, type ProgramEntry } from './Executable';

const CACHE_IS_OFF = 'the cache is off. Unset EASYCL_NO_CACHE, or give options.cache a folder';

export function* storeTag(builder: Builder, executable: Executable, tag: string): Steps<void> {
  const { store } = builder;
  const problem = `Cannot store the tag ${JSON.stringify(tag)}`;
  if (!store) throw new EasyCLError('CACHE_UNUSABLE', `${problem}: ${CACHE_IS_OFF}.`);
  const key = tagKey(builder.deviceKey, tag);
  const entry = yield* builder.entryOf(executable, key, tag);
  if (entry.binary.length === 0) throw new EasyCLError('UNSUPPORTED', `${problem}: the driver gives no binary for it.`);
  try {
    // An application may tag at every start, and from a folder that it cannot write to.
    if (!store.holds(entry)) store.write(entry);
  } catch (cause) {
    const message = `${problem} in ${store.description} (${messageOf(cause)}). Use a folder that you can write to.`;
    throw new EasyCLError('CACHE_UNUSABLE', message, { cause });
  }
}

function otherDevices(store: EntryStore, tag: string, ownKey: string): string {
  const keys = [...store.backend.keys()].filter((key) => key.startsWith(tagPrefix(tag)) && key !== ownKey);
  const devices = keys.flatMap((key) => {
    const entry = store.tolerating(() => store.read(key));
    return typeof entry === 'object' ? describeIdentity(entry.metadata.device) : [];
  });
  return devices.length > 0 ? `It exists for: ${devices.join('; ')}.` : 'It exists for no other device.';
}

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
      `${fromStore(tag, store, () => otherDevices(store, tag, key))} Build the source with this tag on this device.`,
  );
}
