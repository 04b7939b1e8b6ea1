// This folder is the only code that touches the OpenCL driver, which it calls through koffi, a foreign function
// interface. This file has `api`, the table of OpenCL functions that `signatures.ts` declares and `library.ts` loads.
// `devices.ts`, `programs.ts` and `kernels.ts` wrap those functions with error checks. `quirks.ts` lists how known
// drivers misbehave, and `policy.ts` turns that into settings for the rest of the library.

import { isMainThread } from 'node:worker_threads';
import { EasyCLError } from '../errors/EasyCLError';
import { library, withoutDataView } from './library';
import { type CallName, declarationOf, type FunctionTable, SIGNATURES } from './signatures';

type Native = ((...values: unknown[]) => unknown) & { async(...values: unknown[]): void };

const bound = new Map<CallName, Native | Error>();

/**
 * The functions that may be passed a `DataView` of host data, which Deno needs converted. Launches are not among them,
 * so they never pay for the conversion.
 */
const TAKES_HOST_DATA = /^cl(Enqueue(Read|Write|Fill)|Create(Buffer|Image))/;

function convertingDataViews(native: Native): Native {
  return Object.assign((...values: unknown[]) => native(...values.map(withoutDataView)), {
    async: (...values: unknown[]) => native.async(...values.map(withoutDataView)),
  });
}

function bind(name: CallName): Native | Error {
  const { handle, takesDataViews } = library();
  try {
    const native = handle.func(...declarationOf(name)) as Native;
    return takesDataViews || !TAKES_HOST_DATA.test(name) ? native : convertingDataViews(native);
  } catch (error) {
    return error as Error;
  }
}

/** koffi's own binding of a function, bypassing the table. Throws `UNSUPPORTED` if the OpenCL library lacks it. */
export function nativeFunction(name: CallName): Native {
  if (!bound.has(name)) {
    // koffi aborts the process if a worker is terminated while it binds a function, so a worker binds them all at once.
    for (const each of isMainThread ? [name] : (Object.keys(SIGNATURES) as CallName[])) bound.set(each, bind(each));
  }
  const native = bound.get(name)!;
  if (typeof native === 'function') return native;
  const message = `The OpenCL library ${library().path} has no ${name}. Update it, or the driver, to OpenCL 1.2 or later.`;
  throw new EasyCLError('UNSUPPORTED', message, { cause: native });
}

type Entry = (...values: unknown[]) => unknown;

/**
 * A table entry that binds its function on the first call, so that a script pays only for the functions that it uses.
 */
function lazyEntry(name: CallName): Entry {
  return function bindAndCall(...values) {
    const native = nativeFunction(name);
    if (table[name] === bindAndCall) table[name] = native;
    return native(...values);
  };
}

// Built in one step: V8 turns an object that grows key by key into a hash table, which would slow every call.
const table = Object.fromEntries((Object.keys(SIGNATURES) as CallName[]).map((name) => [name, lazyEntry(name)]));

/**
 * The function table. Calls to the driver go through it, so tests and `remote/` can intercept them by replacing
 * entries.
 */
export const api = table as unknown as FunctionTable;
