import Module from 'node:module';
import type * as Koffi from 'koffi';
import { EasyCLError, messageOf } from '../errors/EasyCLError';
import { ownKoffi } from './ownKoffi';

const LOADERS: Partial<Record<NodeJS.Platform, string[]>> = {
  darwin: ['/System/Library/Frameworks/OpenCL.framework/OpenCL'],
  win32: ['OpenCL.dll'],
};

/** Advice for error messages on how to install a driver on this operating system. */
export function installAdvice(): string {
  if (process.platform === 'darwin') return 'OpenCL comes with macOS; check that OpenCL.framework is present.';
  if (process.platform === 'win32') return "Install your GPU vendor's driver, or Intel's OpenCL runtime for CPUs.";
  return (
    "Install your GPU vendor's driver, or PoCL to run on the CPU " +
    '(Debian, Ubuntu: sudo apt-get install ocl-icd-libopencl1 pocl-opencl-icd).'
  );
}

export interface Library {
  readonly koffi: typeof Koffi;
  readonly koffiPath: string;
  /** Under Deno, koffi refuses a `DataView` as a pointer. */
  readonly takesDataViews: boolean;
  readonly path: string;
  readonly handle: ReturnType<typeof Koffi.load>;
}

let koffiInstance: typeof Koffi | undefined;
let loaded: Library | undefined;

/** Loads koffi and the OpenCL loader on first use, so that importing easycl loads nothing native. */
export function library(): Library {
  return (loaded ??= load());
}

/**
 * The path of koffi. It is a native add-on, so it stays outside an application's bundle and is resolved relative to
 * this file. In webpack's ES modules, `import.meta.url` is the path at build time, so the application's entry script is
 * tried too.
 */
function findKoffi(): string {
  const from = (place: string): string => Module.createRequire(place).resolve('koffi');
  try {
    return from(typeof __filename === 'string' ? __filename : import.meta.url);
  } catch (error) {
    if (process.argv[1] === undefined) throw error;
    return from(process.argv[1]);
  }
}

function takesDataViews(koffi: typeof Koffi): boolean {
  try {
    koffi.address(new DataView(new ArrayBuffer(1)));
    return true;
  } catch {
    return false;
  }
}

/** Converts a `DataView` to a `Uint8Array` over the same bytes. Returns any other value unchanged. */
export function withoutDataView(value: unknown): unknown {
  return ArrayBuffer.isView(value) && !('length' in value)
    ? new Uint8Array(value.buffer, value.byteOffset, value.byteLength)
    : value;
}

function load(): Library {
  const libraryOverride = process.env.EASYCL_LIBRARY;
  // The name without a version exists only where the development package is installed.
  const paths = libraryOverride ? [libraryOverride] : (LOADERS[process.platform] ?? ['libOpenCL.so.1', 'libOpenCL.so']);
  let cause: unknown;
  for (const path of paths) {
    try {
      const koffiPath = findKoffi();
      const koffi = (koffiInstance ??= ownKoffi(koffiPath));
      const handle = koffi.load(path);
      handle.symbol('clGetPlatformIDs');
      return { koffi, koffiPath, path, handle, takesDataViews: takesDataViews(koffi) };
    } catch (error) {
      cause ??= error;
    }
  }
  const advice = libraryOverride
    ? 'Correct or unset EASYCL_LIBRARY.'
    : `${installAdvice()} If the library is in an unusual place, set EASYCL_LIBRARY to its path.`;
  throw new EasyCLError('NO_LOADER', `Cannot load the OpenCL library ${paths[0]} (${messageOf(cause)}). ${advice}`, {
    cause,
  });
}

export function addressOf(bytes: ArrayBufferView): number {
  const { koffi, takesDataViews } = library();
  return Number(koffi.address(takesDataViews ? bytes : withoutDataView(bytes)));
}
