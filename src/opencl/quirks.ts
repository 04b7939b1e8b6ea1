import { readFileSync } from 'node:fs';
import type { DeviceInfo } from './devices';

/** Where a known driver differs from what OpenCL promises. Nothing else tests for a driver by its name. */

const isPocl = ({ platform }: DeviceInfo): boolean => platform.name === 'Portable Computing Language';

/**
 * OpenCL lets a driver work on its own copy of an array given in place, until it is read back. This driver is tested to
 * make no copy, and the read would cost it a tenth of a 1 Mi saxpy.
 */
export function writesHostMemoryDirectly(device: DeviceInfo): boolean {
  return isPocl(device) && device.type === 'cpu' && device.driverVersion.startsWith('3.');
}

/** PoCL reports signatures only if the linker is asked too, which OpenCL does not allow elsewhere. */
export const linkerTakesArgumentInfo = isPocl;

/** Oclgrind's compiler and interpreter share state, with no lock. */
export function buildsOnOtherThreads({ platform }: DeviceInfo): boolean {
  return platform.name !== 'Oclgrind';
}

let stackLimit: number | undefined;

/** What a new thread gets from the C library: the process's limit, or 2 MiB if it has none. */
function threadStackBytes(): number {
  try {
    return Number(/stack size\s+(\S+)/.exec(readFileSync('/proc/self/limits', 'latin1'))![1]) || 2 ** 21;
  } catch {
    return 2 ** 23;
  }
}

/** PoCL keeps the private memory of a whole work-group on one thread's stack, and crashes if it does not fit. */
export function maxGroupPrivateBytes(device: DeviceInfo): number {
  return isPocl(device) && device.type === 'cpu' ? (stackLimit ??= threadStackBytes()) - 2 ** 16 : Infinity;
}

/**
 * Asked for a binary, PoCL generates code for every kernel of the program, at about 0.1 s each, where a launch does so
 * for its own kernel only (`pocl_driver_build_poclbinary`; measured on 3.1).
 */
export function binaryCompilesEveryKernel(device: DeviceInfo): boolean {
  return isPocl(device) && device.type === 'cpu';
}

/** These split the options at spaces and make them Clang's command line, where a stray word is a second input and a crash. */
export function passesOptionsToClang({ platform }: DeviceInfo): boolean {
  return platform.name === 'Oclgrind' || platform.name === 'rusticl';
}

/** rusticl 22.3 panics at a word of one byte, and exits when Clang gives it code that it cannot turn into SPIR-V. */
export function fatalOptionIn({ platform }: DeviceInfo, flags: string): string | undefined {
  if (platform.name !== 'rusticl') return undefined;
  return /(?<=^| )([!-~]|-triple[ =](?!spir)\S+|-fsanitize=address)(?= |$)/.exec(flags)?.[0];
}
