import Module from 'node:module';
import { inspect } from 'node:util';
import type * as V8 from 'node:v8';
import type * as Vm from 'node:vm';
import { INSPECT } from '../errors/inspect';
import { warnOnce } from '../errors/warnOnce';

/**
 * Releases driver objects whose owners are gone. The runtime tells of those only between turns of the event loop, and does not
 * know how large they are. So their size is counted here, and each time that it doubles they are looked for at once.
 *
 * Each owner keeps a token alive, and a WeakSet holds all tokens. After a forced collection, `util.inspect` lists those that are
 * left. WeakRefs would not do: they keep their targets until the turn ends, and ending that early clears the application's too.
 */

interface Owned {
  /** Roughly what it takes, in bytes. */
  readonly weight: number;
  release(): void;
}

const FIRST_LIMIT = 256 * 2 ** 20;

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
/** The id of each object's owner's token. */
const watched = new Map<Owned, number>();
let [weight, limit] = [0, FIRST_LIMIT];
let collect: (() => void) | null | undefined;

/** The ids of the tokens that survive a collection, or undefined unless all of them were listed. */
function survivors(collectGarbage: () => void): Set<number> | undefined {
  collectGarbage();
  listedIds.clear();
  const control = new Token();
  const options = {
    showHidden: true,
    customInspect: true,
    maxArrayLength: null,
    depth: 1,
    compact: true,
    sorted: false,
  };
  // A list that was cut short, as by a stack overflow, says so in words.
  const isWhole = /^WeakSet\s*\{[\s,]*\}$/.test(inspect(allTokens, options));
  return isWhole && listedIds.has(control.id) ? listedIds : undefined;
}

/** A function of its own, so that no register of its caller still holds the token. */
const idOfDroppedToken = (): number => new Token().id;

/** The runtime's garbage collector, if it can be called and its effect can be seen. */
function findCollector(): typeof collect {
  try {
    const require = Module.createRequire(process.execPath);
    const [v8, vm] = [require('node:v8') as typeof V8, require('node:vm') as typeof Vm];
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

/** Releases all that no owner needs any more. False if this runtime offers no way to. */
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

export function releaseWith(owner: object, owned: Owned): void {
  if (weight + owned.weight > limit) {
    if (!collectNow()) {
      const message = `Device buffers take ${Math.round(weight / 2 ** 20)} MiB, and this runtime frees dropped ones only between turns of the event loop. Call dispose() on each, or await now and then.`;
      warnOnce('collector', message, 'EASYCL_MEMORY');
    }
    limit = Math.max(FIRST_LIMIT, 2 * (weight + owned.weight));
  }
  if (!tokens.has(owner)) tokens.set(owner, new Token());
  registry.register(owner, owned, owned);
  watched.set(owned, tokens.get(owner)!.id);
  weight += owned.weight;
}

export function stopWatching(owned: Owned): void {
  if (!watched.delete(owned)) return;
  registry.unregister(owned);
  weight -= owned.weight;
}
