import { EasyCLError } from './errors';
import { library } from './library';
import { type CallName, declarationOf, type FunctionTable, SIGNATURES } from './signatures';

type Native = ((...values: unknown[]) => unknown) & { async(...values: unknown[]): void };

const bound = new Map<CallName, Native>();

export function nativeFunction(name: CallName): Native {
  let native = bound.get(name);
  if (!native) {
    const { handle, path } = library();
    try {
      native = handle.func(...declarationOf(name)) as Native;
    } catch (cause) {
      const message = `The OpenCL library ${path} has no ${name}. Update it, or the driver, to OpenCL 1.2 or later.`;
      throw new EasyCLError('UNSUPPORTED', message, { cause });
    }
    bound.set(name, native);
  }
  return native;
}

const table: Record<string, (...values: unknown[]) => unknown> = {};

// Each entry binds itself on its first call: a script pays only for the functions that it uses.
for (const name of Object.keys(SIGNATURES) as CallName[]) {
  const bindAndCall = (...values: unknown[]): unknown => {
    const native = nativeFunction(name);
    if (table[name] === bindAndCall) table[name] = native;
    return native(...values);
  };
  table[name] = bindAndCall;
}

/** The function table. Every call to the driver goes through it. */
export const api = table as unknown as FunctionTable;
