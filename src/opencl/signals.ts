import { basename } from 'node:path';
import { getWord } from './handles';
import { library } from './library';

/**
 * Restores the process's signal handlers after a driver has replaced them.
 *
 * LLVM, inside a driver, installs handlers for most signals. It ignores some signals, and on any other it reinstalls
 * the handlers that it originally found, which drops those that the application has added since. LLVM installs its
 * handlers only once and never checks them, so restoring ours afterwards is permanent.
 */

const SIGNALS = Array.from({ length: 31 }, (_, index) => index + 1);
/**
 * 32-bit elements reserved for a `struct sigaction`, more than any system needs. Only its first field, the handler, is
 * read.
 */
const ACTION_WORDS = 64;

const SIGFPE = 8;

/**
 * Whether a handler in the library `file` belongs to LLVM or a driver, and so should be removed. A CPU driver's own
 * SIGFPE handler stays, since it lets a kernel survive an integer division by zero.
 */
function isUnwantedDriverHandler(signal: number, file: string): boolean {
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

/** Saves the process's signal handlers. Returns a function that restores those that a driver has replaced since. */
export function saveSignalHandlers(): () => void {
  if (system === undefined) system = findSystem();
  const libc = system;
  if (!libc) return () => undefined;
  const actions = new Uint32Array((SIGNALS.length + 1) * ACTION_WORDS);
  const actionOf = (signal: number): Uint32Array => actions.subarray(signal * ACTION_WORDS);
  const savedSignals = SIGNALS.filter((signal) => libc.sigaction(signal, null, actionOf(signal)) === 0);
  return () => {
    // There is no signal 0, so its slot at the start of the array serves as scratch space.
    const current = actions;
    for (const signal of savedSignals) {
      const before = actionOf(signal);
      libc.sigaction(signal, null, current);
      if (getWord(current) !== getWord(before) && isUnwantedDriverHandler(signal, libc.fileOf(getWord(current))))
        libc.sigaction(signal, before, null);
    }
  };
}

/** Runs a call that may start a driver or its compiler, and then restores the signal handlers. */
export function keepingSignalHandlers<T>(call: () => T): T {
  const restore = saveSignalHandlers();
  try {
    return call();
  } finally {
    restore();
  }
}
