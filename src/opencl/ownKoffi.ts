import Module from 'node:module';
import type * as Koffi from 'koffi';

/** Calls run on a stack of koffi's. Its usual 2 MiB are too few for a compiler, and this is the most that it allows. */
export const KOFFI_SETTINGS = { sync_stack_size: 2 ** 24 };

const KOFFI_FILE = /[\\/](koffi|koffi-\w+-\w+)[\\/](.*[\\/])?(index\.c?js|static\.cjs|koffi\.node)$/;

/** Empties `cache` of koffi's modules, and returns them. */
function takeKoffi(cache: NodeJS.Require['cache']): NodeJS.Require['cache'] {
  // An application may itself live in a folder named koffi, so only the path within its package counts.
  const paths = Object.keys(cache).filter((path) =>
    KOFFI_FILE.test(path.slice(Math.max(0, path.lastIndexOf('node_modules')))),
  );
  const taken = Object.fromEntries(paths.map((path) => [path, cache[path]]));
  for (const path of paths) Reflect.deleteProperty(cache, path);
  return taken;
}

function loadApart(load: NodeJS.Require, path: string): typeof Koffi {
  const applications = takeKoffi(load.cache);
  try {
    return load(path) as typeof Koffi;
  } finally {
    takeKoffi(load.cache);
    Object.assign(load.cache, applications);
  }
}

/**
 * An instance of koffi that the application does not share. An instance's settings are fixed once it has loaded a
 * library, so with a shared one whoever came second could not choose theirs.
 */
export function ownKoffi(path: string): typeof Koffi {
  const load = Module.createRequire(path);
  let koffi: typeof Koffi;
  try {
    koffi = loadApart(load, path);
  } catch {
    koffi = load(path) as typeof Koffi;
  }
  try {
    koffi.config(KOFFI_SETTINGS);
  } catch {
    // This runtime loads an add-on only once, and the application has used it. Its stack serves all but extreme kernels.
  }
  return koffi;
}
