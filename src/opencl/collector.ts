import Module from 'node:module';
import type * as V8 from 'node:v8';
import type * as Vm from 'node:vm';
import { warnOnce } from '../errors/warnOnce';

/**
 * Releases driver objects whose owners are gone. The runtime tells of those only between turns of the event loop, and does not
 * know how large they are. So their size is counted here, and each time that it doubles they are looked for at once.
 */

interface Owned {
  /** Roughly what it takes, in bytes. */
  readonly weight: number;
  release(): void;
}

const FIRST_LIMIT = 256 * 2 ** 20;
/** A weak reference keeps its target until it is let go of, so that happens after this many at the latest. */
const MAX_FRESH_REFERENCES = 50_000;

const registry = new FinalizationRegistry<Owned>((owned) => owned.release());
/** A token lives as long as its owner. A weak reference to the owner itself would keep that, and its host memory, for a while. */
const tokens = new WeakMap<object, object>();
const watched = new Map<Owned, WeakRef<object>>();
let [weight, limit, freshReferences] = [0, FIRST_LIMIT, 0];

let hooks: { letGo(): void; collect(): void } | null | undefined;
const runtimeHooks = (): typeof hooks => (hooks === undefined ? (hooks = findHooks()) : hooks);

/** A function of its own, so that no register of its caller still holds the target. */
function referenceToNothing(): WeakRef<object> {
  return new WeakRef({});
}

function findHooks(): typeof hooks {
  try {
    const require = Module.createRequire(process.execPath);
    const [v8, vm] = [require('node:v8') as typeof V8, require('node:vm') as typeof Vm];
    let collect = globalThis.gc;
    if (!collect) {
      v8.setFlagsFromString('--expose-gc');
      collect = vm.runInNewContext('gc') as typeof globalThis.gc;
      v8.setFlagsFromString('--no-expose-gc');
    }
    // Weak references let go when a microtask queue is run. This context has a queue of its own, with nothing in it.
    const [context, nothing] = [vm.createContext({}, { microtaskMode: 'afterEvaluate' }), new vm.Script('')];
    const found = { letGo: () => void nothing.runInContext(context), collect: () => collect!() };
    const test = referenceToNothing();
    found.letGo();
    found.collect();
    return test.deref() ? null : found;
  } catch {
    return null;
  }
}

/** Releases all that no owner needs any more. False if this runtime offers no way to. */
export function collectNow(): boolean {
  const runtime = runtimeHooks();
  if (!runtime) return false;
  runtime.letGo();
  runtime.collect();
  for (const [owned, token] of watched) if (!token.deref()) owned.release();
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
  if (++freshReferences % MAX_FRESH_REFERENCES === 0) runtimeHooks()?.letGo();
  if (!tokens.has(owner)) tokens.set(owner, {});
  registry.register(owner, owned, owned);
  watched.set(owned, new WeakRef(tokens.get(owner)!));
  weight += owned.weight;
}

export function stopWatching(owned: Owned): void {
  if (!watched.delete(owned)) return;
  registry.unregister(owned);
  weight -= owned.weight;
}
