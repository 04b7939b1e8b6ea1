import Module from 'node:module';
import { inspect } from 'node:util';
import type * as V8 from 'node:v8';
import type * as Vm from 'node:vm';
import { INSPECT } from '../errors/inspect';
import { warnOnce } from '../errors/warnOnce';

/**
 * Releases driver objects whose JavaScript owners have been garbage-collected.
 *
 * A `FinalizationRegistry` alone is not enough: it runs only between turns of the event loop, and the garbage collector
 * does not know how much driver memory an owner holds. So that memory is counted here, and each time the total doubles,
 * a collection is forced and the objects of dead owners are released at once.
 *
 * To find the dead owners, each owner keeps a token alive, and a `WeakSet` holds all tokens. After the collection,
 * `util.inspect` of the set visits the tokens that survive. `WeakRef`s cannot do this: they keep their targets alive
 * until the turn ends, and forcing them to clear sooner would clear the application's `WeakRef`s too.
 */

interface Owned {
  /** Roughly how much memory the object holds, in bytes. */
  readonly estimatedBytes: number;
  release(): void;
}

/** No collection is forced while the watched objects hold fewer bytes than this. */
const MIN_COLLECTION_THRESHOLD = 256 * 2 ** 20;

let lastId = 0;
const listedIds = new Set<number>();
const allTokens = new WeakSet<Token>();

class Token {
  readonly id = ++lastId;

  constructor() {
    allTokens.add(this);
  }

  [INSPECT](): string {
    listedIds.add(this.id);
    return '';
  }
}

const registry = new FinalizationRegistry<Owned>((owned) => owned.release());
const tokens = new WeakMap<object, Token>();
/** For each watched object, the id of its owner's token. */
const watched = new Map<Owned, number>();
let watchedBytes = 0;
let collectionThreshold = MIN_COLLECTION_THRESHOLD;
/** Undefined until it is first needed, and null if this runtime cannot force a collection. */
let collect: (() => void) | null | undefined;

/** Forces a collection, and returns the ids of the surviving tokens, or undefined if the list may be incomplete. */
function survivors(collectGarbage: () => void): Set<number> | undefined {
  collectGarbage();
  listedIds.clear();
  // This token is certainly alive, so if it is not listed, listing does not work on this runtime.
  const control = new Token();
  const options = {
    showHidden: true,
    customInspect: true,
    maxArrayLength: null,
    depth: 1,
    compact: true,
    sorted: false,
  };
  // Tokens print as nothing, so any other text means that the listing was cut short, as by a stack overflow.
  const isComplete = /^WeakSet\s*\{[\s,]*\}$/.test(inspect(allTokens, options));
  return isComplete && listedIds.has(control.id) ? listedIds : undefined;
}

/**
 * Makes a token that is garbage at once. A separate function, so that the caller's stack frame cannot keep it alive.
 */
const idOfDroppedToken = (): number => new Token().id;

/** The runtime's garbage collector, if it can be called and its effect can be seen. */
function findCollector(): typeof collect {
  try {
    const require = Module.createRequire(process.execPath);
    const v8 = require('node:v8') as typeof V8;
    const vm = require('node:vm') as typeof Vm;
    let gc = globalThis.gc;
    if (!gc) {
      v8.setFlagsFromString('--expose-gc');
      gc = vm.runInNewContext('gc') as typeof globalThis.gc;
      v8.setFlagsFromString('--no-expose-gc');
    }
    const found = (): void => gc!();
    const dropped = idOfDroppedToken();
    return survivors(found)?.has(dropped) === false ? found : null;
  } catch {
    return null;
  }
}

/** Forces a collection and releases the objects of dead owners. Returns false if this runtime cannot do that. */
export function collectNow(): boolean {
  if (collect === undefined) collect = findCollector();
  const alive = collect && survivors(collect);
  if (!alive) return false;
  const dropped: Owned[] = [];
  for (const [owned, id] of watched) if (!alive.has(id)) dropped.push(owned);
  alive.clear();
  for (const owned of dropped) owned.release();
  return true;
}

/** Releases `owned` when `owner` is garbage-collected. This may force a collection first. */
export function releaseWith(owner: object, owned: Owned): void {
  if (watchedBytes + owned.estimatedBytes > collectionThreshold) {
    if (!collectNow()) {
      const message = `Device buffers take ${Math.round(watchedBytes / 2 ** 20)} MiB, and this runtime frees dropped ones only between turns of the event loop. Call dispose() on each, or await now and then.`;
      warnOnce('collector', message, 'EASYCL_MEMORY');
    }
    collectionThreshold = Math.max(MIN_COLLECTION_THRESHOLD, 2 * (watchedBytes + owned.estimatedBytes));
  }
  if (!tokens.has(owner)) tokens.set(owner, new Token());
  registry.register(owner, owned, owned);
  watched.set(owned, tokens.get(owner)!.id);
  watchedBytes += owned.estimatedBytes;
}

/** Undoes `releaseWith`. */
export function stopWatching(owned: Owned): void {
  if (!watched.delete(owned)) return;
  registry.unregister(owned);
  watchedBytes -= owned.estimatedBytes;
}
