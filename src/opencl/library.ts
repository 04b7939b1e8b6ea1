import { createRequire } from 'node:module';
import type * as Koffi from 'koffi';
import { EasyCLError, messageOf } from './errors';

const LOADERS: Partial<Record<NodeJS.Platform, string[]>> = {
  darwin: ['/System/Library/Frameworks/OpenCL.framework/OpenCL'],
  win32: ['OpenCL.dll'],
};

/** How to get a driver on this system. */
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
  readonly koffiPath: () => string;
  readonly path: string;
  readonly handle: ReturnType<typeof Koffi.load>;
}

let loaded: Library | undefined;

/** Loads koffi and the OpenCL loader on first use, so that importing easycl loads nothing native. */
export function library(): Library {
  return (loaded ??= load());
}

function load(): Library {
  const chosen = process.env.EASYCL_LIBRARY;
  // The name without a version exists only where the development package is installed.
  const paths = chosen ? [chosen] : (LOADERS[process.platform] ?? ['libOpenCL.so.1', 'libOpenCL.so']);
  const require = createRequire(import.meta.url);
  let cause: unknown;
  for (const path of paths) {
    try {
      const koffi = require('koffi') as typeof Koffi;
      const handle = koffi.load(path);
      handle.symbol('clGetPlatformIDs');
      return { koffi, koffiPath: () => require.resolve('koffi'), path, handle };
    } catch (error) {
      cause ??= error;
    }
  }
  const advice = chosen
    ? 'Correct or unset EASYCL_LIBRARY.'
    : `${installAdvice()} If the library is in an unusual place, set EASYCL_LIBRARY to its path.`;
  throw new EasyCLError('NO_LOADER', `Cannot load the OpenCL library ${paths[0]} (${messageOf(cause)}). ${advice}`, {
    cause,
  });
}

export function addressOf(bytes: ArrayBufferView): number {
  return Number(library().koffi.address(bytes));
}
