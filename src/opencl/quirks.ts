import { readFileSync } from 'node:fs';
import type { DeviceInfo } from './devices';
import { isPoclRemote } from './remote/servers';

/** Where a known driver differs from what OpenCL promises, or from the others. Nothing else tests for a driver by its name. */

const isPocl = ({ platform }: DeviceInfo): boolean => platform.name === 'Portable Computing Language';
const isPoclCpu = (device: DeviceInfo): boolean => isPocl(device) && device.type === 'cpu';
const isOclgrind = ({ platform }: DeviceInfo): boolean => platform.name === 'Oclgrind';
const isRusticl = ({ platform }: DeviceInfo): boolean => platform.name === 'rusticl';
const isRusticl22 = (device: DeviceInfo): boolean => isRusticl(device) && device.driverVersion.startsWith('22.');
const isZink = (device: DeviceInfo): boolean => isRusticl(device) && device.name.startsWith('zink');
const isNvidia = ({ platform }: DeviceInfo): boolean => platform.name.startsWith('NVIDIA');
const isIntelGpu = ({ vendor, type }: DeviceInfo): boolean => vendor.startsWith('Intel') && type === 'gpu';

/** Each entry says which devices have the quirk, and its comment gives the source. */
const QUIRKS = {
  /** OpenCL lets a driver work on its own copy of an array given in place, until it is read back. Tested: these make none. */
  writesHostMemoryDirectly: (device) =>
    isPoclCpu(device) && !isPoclRemote(device) && device.driverVersion.startsWith('3.'),
  /** OpenCL lets nothing start before a flush, as on rusticl. Tested: PoCL's threads take each command as it comes. */
  startsWithoutFlush: isPoclCpu,
  /** Tested: on rusticl 22, `clFinish` returns at once if every command has been flushed already. */
  finishNeedsUnflushedCommand: isRusticl22,
  /** Tested: Oclgrind runs the queue on the calling thread at a flush, so an early one gains nothing. */
  runsAtFlush: isOclgrind,
  /** Tested: Oclgrind reports an access outside a buffer, and does not make it. */
  survivesOverruns: isOclgrind,
  /** Tested: PoCL reports signatures only if the linker is asked too, which OpenCL does not allow elsewhere. */
  linkerTakesArgumentInfo: isPocl,
  /** Tested: rusticl gives each object the lowest SPIR-V version that it needs, and refuses to link two that differ. */
  linksOneSpirvVersion: isRusticl,
  /** Tested: Oclgrind's compiler and interpreter share state, with no lock. */
  buildsOnCallingThreadOnly: isOclgrind,
  /** Tested: the private memory of a whole work-group is on one thread's stack, and PoCL crashes if it does not fit. */
  keepsGroupOnStack: isPoclCpu,
  /** Tested: PoCL 6 reports 0 bytes for a kernel's `local` arrays, and aborts if they do not fit. PoCL 3 counts them, but no server passes that on. */
  reportsNoLocalMemory: (device) => isPoclRemote(device) || (isPocl(device) && parseInt(device.driverVersion) > 3),
  /** Measured: about 0.1 s for each new local size, so launches keep to a few. */
  compilesEachLocalSize: isPoclCpu,
  /** Measured: about 0.1 s for each kernel, where a launch compiles only its own (`pocl_driver_build_poclbinary`). */
  binaryCompilesEveryKernel: isPoclCpu,
  /** Tested: the options become Clang's command line, where a stray word is a second input and a crash. */
  passesOptionsToClang: (device) => isOclgrind(device) || isRusticl(device),
  /** Tested: rusticl 25 puts an image's pixels in the wrong place, even past the buffer, unless the offset is 0. */
  misplacesImageCopies: (device) => isRusticl(device) && parseInt(device.driverVersion) > 22,
  /** Tested: llvmpipe ends a work-item's loops after 65,535 turns in all, with no error. */
  endsLongLoops: (device) => isRusticl(device) && device.type === 'cpu',
  /** Tested: zink gives a kernel's `local` arguments only the memory of its first launch with that group size (`zink_program.c`). */
  keepsFirstLocalMemorySize: isZink,
  /** Tested: llvmpipe reports 32 work-items for every kernel, and runs more. NVIDIA's driver refuses a group that it cannot run. */
  mayRunLargerGroups: (device) => (isRusticl(device) && device.type === 'cpu') || isNvidia(device),
  /** Tested: Oclgrind cannot run what LLVM leaves where it inlines a function that returns a struct. */
  cannotInlineStructResults: isOclgrind,
  /** Tested: rusticl reads a misaligned field of a struct passed by value from the aligned address below it. */
  misreadsPackedValues: isRusticl,
  /** Tested: when a server ends, the commands that it was running never do, and a wait for one never returns. */
  canVanish: isPoclRemote,
  /** Tested: PoCL-Remote gives a kernel the whole buffer in place of a sub-buffer (`pocl_remote_async_run`). */
  ignoresSubBufferOffset: isPoclRemote,
  /** Tested: PoCL-Remote can crash at a new buffer's first command. Its other faults are worked around in `remote/`. */
  risksCrashAtNewBuffers: isPoclRemote,
  /** Tested: PoCL-Remote times kernels, reads and writes on the server's clock, and the rest on the client's. */
  timesOnTwoClocks: isPoclRemote,
  /** A transfer that is asked not to block does, unless the driver allocated the host memory (pyopencl#811). */
  blocksOnOrdinaryMemory: isNvidia,
  /** One fill of 2 GiB or more hangs or fails (pyopencl#395). */
  failsOnLargeFills: isNvidia,
  /** A wait keeps a core busy (openwall/john#4944, intel/compute-runtime#343). */
  spinsWhileWaiting: (device) => isNvidia(device) || isIntelGpu(device),
  /** After a reset an event stays `CL_SUBMITTED` until it is waited for (compute-runtime, `event.cpp`). */
  reportsResetOnlyToWaits: isIntelGpu,
  /** `clFinish` succeeds if the commands that a reset ended are gone already (rusticl, `queue.rs`). */
  finishMayMissReset: (device) => isRusticl(device) && device.type === 'gpu',
  /** Global sizes and offsets are cut to 32 bits, with no error (compute-runtime, `hardware_interface_base.inl`). */
  cutsGlobalSizes: isIntelGpu,
  /** Host memory is used in place only if its address and size are multiples of 64 (compute-runtime, `buffer.cpp`). */
  copiesUnalignedHostMemory: isIntelGpu,
  /** Tested: rusticl 22 gives every command the same four times, so that each seems to take 1 ns. */
  hasNoEventTimes: isRusticl22,
  /** Event times count ticks of 125/3 ns (openmm#2489). */
  timesInMachTicks: ({ platform, name, type }) =>
    platform.name === 'Apple' && type === 'gpu' && name.startsWith('Apple'),
} satisfies Record<string, (device: DeviceInfo) => boolean>;

export type Quirks = { readonly [Name in keyof typeof QUIRKS]: boolean };

const known = new WeakMap<DeviceInfo, Quirks>();

export function quirksOf(device: DeviceInfo): Quirks {
  if (!known.has(device))
    known.set(device, Object.fromEntries(Object.entries(QUIRKS).map(([name, has]) => [name, has(device)])) as Quirks);
  return known.get(device)!;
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

export function maxGroupPrivateBytes(device: DeviceInfo): number {
  return quirksOf(device).keepsGroupOnStack ? (stackLimit ??= threadStackBytes()) - 2 ** 16 : Infinity;
}

/** rusticl 22.3 panics at a word of one byte, and exits when Clang gives it code that it cannot turn into SPIR-V. */
export function fatalOptionIn({ platform }: DeviceInfo, flags: string): string | undefined {
  if (platform.name !== 'rusticl') return undefined;
  return /(?<=^| )([!-~]|-triple[ =](?!spir)\S+|-fsanitize=address)(?= |$)/.exec(flags)?.[0];
}
