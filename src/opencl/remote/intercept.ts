import { api } from '../api';
import type { CallName, FunctionTable } from '../signatures';

type Entry = (...values: unknown[]) => number;

/** Replaces an entry of the function table. `wrap` gets the current function and returns its replacement. */
export function intercept<Name extends CallName>(
  name: Name,
  wrap: (driver: FunctionTable[Name]) => FunctionTable[Name],
): void {
  api[name] = wrap(api[name]);
}

/** Like `intercept`, for several functions whose first parameter is a handle. */
export function interceptEach(
  names: readonly CallName[],
  wrap: (driver: Entry, name: CallName) => (handle: number, ...values: unknown[]) => number,
): void {
  const table = api as unknown as Record<CallName, Entry>;
  for (const name of names) table[name] = wrap(table[name], name) as Entry;
}
