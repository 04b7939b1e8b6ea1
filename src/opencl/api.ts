import { isMainThread } from 'node:worker_threads';
import { EasyCLError } from '../errors/EasyCLError';
import { library, withoutDataView } from './library';
import { type CallName, declarationOf, type FunctionTable, SIGNATURES } from './signatures';

type Native = ((...values: unknown[]) => unknown) & { async(...values: unknown[]): void };

const bound = new Map<CallName, Native | Error>();

/** The calls that are given the bytes of host data. Launches are not among them, and stay direct on every runtime. */
const TAKES_HOST_DATA = /^cl(Enqueue(Read|Write|Fill)|Create(Buffer|Image))/;

function takingDataViews(native: Native): Native {
  return Object.assign((...values: unknown[]) => native(...values.map(withoutDataView)), {
    async: (...values: unknown[]) => native.async(...values.map(withoutDataView)),
  });
}

function bind(name: CallName): Native | Error {
  const { handle, takesDataViews } = library();
  try {
    const native = handle.func(...declarationOf(name)) as Native;
    return takesDataViews || !TAKES_HOST_DATA.test(name) ? native : takingDataViews(native);
  } catch (error) {
    return error as Error;
  }
}

export function nativeFunction(name: CallName): Native {
  if (!bound.has(name)) {
    // koffi aborts the process if a worker is terminated while it binds a function, so a worker gets that over with.
    for (const each of isMainThread ? [name] : (Object.keys(SIGNATURES) as CallName[])) bound.set(each, bind(each));
  }
  const native = bound.get(name)!;
  if (typeof native === 'function') return native;
  const message = `The OpenCL library ${library().path} has no ${name}. Update it, or the driver, to OpenCL 1.2 or later.`;
  throw new EasyCLError('UNSUPPORTED', message, { cause: native });
}

type Entry = (...values: unknown[]) => unknown;

/** An entry binds itself on its first call: a script pays only for the functions that it uses. */
function unbound(name: CallName): Entry {
  return function bindAndCall(...values) {
    const native = nativeFunction(name);
    if (table[name] === bindAndCall) table[name] = native;
    return native(...values);
  };
}

// Made at once: V8 turns an object that grows key by key into a hash table, which every call would search.
const table = Object.fromEntries((Object.keys(SIGNATURES) as CallName[]).map((name) => [name, unbound(name)]));

/** The function table. Every call to the driver goes through it. */
export const api = table as unknown as FunctionTable;
