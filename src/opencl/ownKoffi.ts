import Module from 'node:module';
import type * as Koffi from 'koffi';

/**
 * koffi runs native calls on its own stack. The default 2 MiB is too small for a compiler, and 16 MiB is the maximum.
 */
export const KOFFI_SETTINGS = { sync_stack_size: 2 ** 24 };

const KOFFI_FILE = /[\\/](koffi|koffi-\w+-\w+)[\\/](.*[\\/])?(index\.c?js|static\.cjs|koffi\.node)$/;

/** Removes koffi's modules from the `require` cache, and returns them. */
function removeKoffiModules(cache: NodeJS.Require['cache']): NodeJS.Require['cache'] {
  // An application may itself live in a folder named koffi, so only the path within its package counts.
  const paths = Object.keys(cache).filter((path) =>
    KOFFI_FILE.test(path.slice(Math.max(0, path.lastIndexOf('node_modules')))),
  );
  const taken = Object.fromEntries(paths.map((path) => [path, cache[path]]));
  for (const path of paths) Reflect.deleteProperty(cache, path);
  return taken;
}

/** Loads a fresh copy of koffi, and leaves the `require` cache as it was. */
function loadFreshCopy(load: NodeJS.Require, path: string): typeof Koffi {
  const applicationModules = removeKoffiModules(load.cache);
  try {
    return load(path) as typeof Koffi;
  } finally {
    removeKoffiModules(load.cache);
    Object.assign(load.cache, applicationModules);
  }
}

/**
 * Loads an instance of koffi that is not shared with the application. koffi's settings cannot change once it has loaded
 * a library, so with a shared instance, only its first user could choose them.
 */
export function ownKoffi(path: string): typeof Koffi {
  const load = Module.createRequire(path);
  let koffi: typeof Koffi;
  try {
    koffi = loadFreshCopy(load, path);
  } catch {
    koffi = load(path) as typeof Koffi;
  }
  try {
    koffi.config(KOFFI_SETTINGS);
  } catch {
    // This runtime shares the add-on, and the application has fixed its settings. The default stack is enough for all
    // but extreme kernels.
  }
  return koffi;
}
