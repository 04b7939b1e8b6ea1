import { basename } from 'node:path';
import { getWord } from './handles';
import { library } from './library';

/**
 * LLVM, inside a driver, takes over most signals. It swallows some, and at the first of the others puts back the handlers
 * that it found, which drops those added since. It does so once and believes that they stay, so we can undo it for good.
 */

const SIGNALS = Array.from({ length: 31 }, (_, index) => index + 1);
/** More than any system's `struct sigaction`. We read only the handler, which comes first. */
const ACTION_WORDS = 64;

const SIGFPE = 8;

/** A CPU driver's own handler of SIGFPE stays: it is what lets a kernel divide an integer by zero. */
function isIntrudingHandler(signal: number, file: string): boolean {
  const name = basename(file);
  return /llvm|clang/i.test(name) || (signal !== SIGFPE && /ocl|opencl|comgr|libigc|gallium/i.test(name));
}

interface System {
  sigaction(signal: number, action: Uint32Array | null, previous: Uint32Array | null): number;
  /** The file that the code at `address` was loaded from. */
  fileOf(address: number): string;
}

let system: System | null | undefined;

function findSystem(): System | null {
  if (process.platform === 'win32') return null;
  const { koffi } = library();
  try {
    const self = koffi.load(null);
    const dladdr = self.func('dladdr', 'int', ['uintptr_t', 'void *']);
    return {
      sigaction: self.func('sigaction', 'int', ['int', 'void *', 'void *']) as System['sigaction'],
      fileOf(address) {
        const info = new Uint32Array(new ArrayBuffer(32));
        return dladdr(address, info) ? ((koffi.decode(info, 'const char *') as string | null) ?? '') : '';
      },
    };
  } catch {
    return null; // A runtime that is linked statically has no such symbols to find.
  }
}

/** Notes the process's signal handlers. Returns what puts back those that a driver has replaced since. */
export function noteSignalHandlers(): () => void {
  const found = system === undefined ? (system = findSystem()) : system;
  if (!found) return () => undefined;
  const actions = new Uint32Array((SIGNALS.length + 1) * ACTION_WORDS);
  const actionOf = (signal: number): Uint32Array => actions.subarray(signal * ACTION_WORDS);
  const known = SIGNALS.filter((signal) => found.sigaction(signal, null, actionOf(signal)) === 0);
  return () => {
    // There is no signal 0, so its place is free.
    const now = actions;
    for (const signal of known) {
      const before = actionOf(signal);
      found.sigaction(signal, null, now);
      if (getWord(now) !== getWord(before) && isIntrudingHandler(signal, found.fileOf(getWord(now))))
        found.sigaction(signal, before, null);
    }
  };
}

/** Runs a call that may start a driver or its compiler. */
export function keepingSignalHandlers<T>(call: () => T): T {
  const restore = noteSignalHandlers();
  try {
    return call();
  } finally {
    restore();
  }
}
