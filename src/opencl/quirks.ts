import { readFileSync } from 'node:fs';
import type { DeviceInfo } from './devices';
import { isPoclRemote } from './remote/servers';

/**
 * The ways in which known drivers differ from the OpenCL specification, or from each other. Other code asks for a
 * quirk, and does not test a driver's name.
 */

const isPocl = ({ platform }: DeviceInfo): boolean => platform.name === 'Portable Computing Language';
const isPoclCpu = (device: DeviceInfo): boolean => isPocl(device) && device.type === 'cpu';
const isOclgrind = ({ platform }: DeviceInfo): boolean => platform.name === 'Oclgrind';
const isRusticl = ({ platform }: DeviceInfo): boolean => platform.name === 'rusticl';
const isRusticl22 = (device: DeviceInfo): boolean => isRusticl(device) && device.driverVersion.startsWith('22.');
const isZink = (device: DeviceInfo): boolean => isRusticl(device) && device.name.startsWith('zink');
const isNvidia = ({ platform }: DeviceInfo): boolean => platform.name.startsWith('NVIDIA');
const isIntelGpu = ({ vendor, type }: DeviceInfo): boolean => vendor.startsWith('Intel') && type === 'gpu';

/**
 * Each entry tests whether a device has the quirk. Its comment gives the evidence: "Tested" or "Measured" if it was
 * seen on the real driver, and otherwise a bug report or the driver's source file.
 */
const QUIRKS = {
  /** Tested: PoCL 3 works directly on a `CL_MEM_USE_HOST_PTR` array, though OpenCL lets a driver work on a copy. */
  writesHostMemoryDirectly: (device) =>
    isPoclCpu(device) && !isPoclRemote(device) && device.driverVersion.startsWith('3.'),
  /** Tested: PoCL starts each command as it is enqueued. OpenCL lets a driver wait for a flush, as rusticl does. */
  startsWithoutFlush: isPoclCpu,
  /** Tested: on rusticl 22, `clFinish` returns at once if every command has been flushed already. */
  finishNeedsUnflushedCommand: isRusticl22,
  /** Tested: Oclgrind runs the queue on the calling thread at a flush, so flushing early gains nothing. */
  runsAtFlush: isOclgrind,
  /** Tested: Oclgrind reports an out-of-bounds access and skips it, so no memory is damaged. */
  survivesOverruns: isOclgrind,
  /**
   * Tested: PoCL reports a linked kernel's parameters only if `-cl-kernel-arg-info` is also a link option, which OpenCL
   * does not allow.
   */
  linkerTakesArgumentInfo: isPocl,
  /** Tested: rusticl gives each object the lowest SPIR-V version that it needs, and refuses to link two that differ. */
  linksOneSpirvVersion: isRusticl,
  /** Tested: Oclgrind's compiler and interpreter share state, with no lock. */
  buildsOnCallingThreadOnly: isOclgrind,
  /** Tested: the private memory of a whole work-group is on one thread's stack, and PoCL crashes if it does not fit. */
  keepsGroupOnStack: isPoclCpu,
  /**
   * Tested: PoCL 6 reports 0 bytes for a kernel's `local` arrays, and aborts if they do not fit. PoCL 3 reports their
   * size, but not through PoCL-Remote.
   */
  reportsNoLocalMemory: (device) => isPoclRemote(device) || (isPocl(device) && parseInt(device.driverVersion) > 3),
  /**
   * Measured: PoCL compiles a kernel again for each new local size, in about 0.1 s, so launches use only a few sizes.
   */
  compilesEachLocalSize: isPoclCpu,
  /**
   * Measured: asking PoCL for a binary compiles every kernel in the program, in about 0.1 s each, whereas a launch
   * compiles only its own kernel (`pocl_driver_build_poclbinary`).
   */
  binaryCompilesEveryKernel: isPoclCpu,
  /**
   * Tested: build options become Clang's command line, where a stray word counts as a second input file and crashes.
   */
  passesOptionsToClang: (device) => isOclgrind(device) || isRusticl(device),
  /**
   * Tested: in a copy between an image and a buffer, rusticl 25 puts pixels in the wrong place, even past the buffer's
   * end, unless the offset is 0.
   */
  misplacesImageCopies: (device) => isRusticl(device) && parseInt(device.driverVersion) > 22,
  /** Tested: llvmpipe (rusticl's CPU device) silently ends a work-item's loops after 65,535 iterations in total. */
  truncatesLongLoops: (device) => isRusticl(device) && device.type === 'cpu',
  /** Tested: zink gives a kernel's `local` arguments only the memory of its first launch with that group size (`zink_program.c`). */
  keepsFirstLocalMemorySize: isZink,
  /**
   * Work-groups above a kernel's reported limit are safe to try. Tested: llvmpipe reports a limit of 32 work-items for
   * every kernel, but runs more. NVIDIA's driver refuses a work-group that it cannot run.
   */
  mayRunLargerGroups: (device) => (isRusticl(device) && device.type === 'cpu') || isNvidia(device),
  /** Tested: Oclgrind cannot run the code that LLVM generates when it inlines a function that returns a struct. */
  cannotInlineStructResults: isOclgrind,
  /** Tested: rusticl reads a misaligned field of a struct passed by value from the aligned address below it. */
  misreadsPackedValues: isRusticl,
  /** Tested: if a PoCL-Remote server stops, its running commands never finish, and a wait for one never returns. */
  canDisconnect: isPoclRemote,
  /** Tested: PoCL-Remote gives a kernel the whole buffer in place of a sub-buffer (`pocl_remote_async_run`). */
  ignoresSubBufferOffset: isPoclRemote,
  /** Tested: PoCL-Remote can crash at a new buffer's first command. Its other faults are worked around in `remote/`. */
  risksCrashAtNewBuffers: isPoclRemote,
  /** Tested: PoCL-Remote times kernels, reads and writes on the server's clock, and the rest on the client's. */
  timesOnTwoClocks: isPoclRemote,
  /** A non-blocking transfer blocks anyway, unless the driver allocated the host memory (pyopencl#811). */
  blocksOnOrdinaryMemory: isNvidia,
  /** One fill of 2 GiB or more hangs or fails (pyopencl#395). */
  failsOnLargeFills: isNvidia,
  /** A wait keeps a core busy (openwall/john#4944, intel/compute-runtime#343). */
  spinsWhileWaiting: (device) => isNvidia(device) || isIntelGpu(device),
  /** After a reset an event stays `CL_SUBMITTED` until it is waited for (compute-runtime, `event.cpp`). */
  reportsResetOnlyToWaits: isIntelGpu,
  /** `clFinish` reports success if a GPU reset has already removed the failed commands (rusticl, `queue.rs`). */
  finishMayMissReset: (device) => isRusticl(device) && device.type === 'gpu',
  /** Global sizes and offsets are silently truncated to 32 bits (compute-runtime, `hardware_interface_base.inl`). */
  truncatesGlobalSizes: isIntelGpu,
  /** Host memory is used in place only if its address and size are multiples of 64 (compute-runtime, `buffer.cpp`). */
  copiesUnalignedHostMemory: isIntelGpu,
  /** Tested: rusticl 22 gives every command the same four times, so that each seems to take 1 ns. */
  hasNoEventTimes: isRusticl22,
  /** Event times count ticks of 125/3 ns (openmm#2489). */
  timesInMachTicks: ({ platform, name, type }) =>
    platform.name === 'Apple' && type === 'gpu' && name.startsWith('Apple'),
} satisfies Record<string, (device: DeviceInfo) => boolean>;

export type Quirks = { readonly [Name in keyof typeof QUIRKS]: boolean };

const quirksByDevice = new WeakMap<DeviceInfo, Quirks>();

export function quirksOf(device: DeviceInfo): Quirks {
  if (!quirksByDevice.has(device)) {
    const entries = Object.entries(QUIRKS).map(([name, hasQuirk]) => [name, hasQuirk(device)]);
    quirksByDevice.set(device, Object.fromEntries(entries) as Quirks);
  }
  return quirksByDevice.get(device)!;
}

let stackLimit: number | undefined;

/**
 * The stack size that the C library gives a new thread: the process's stack limit, or 2 MiB if that is unlimited. Where
 * the limit cannot be read, 8 MiB is assumed.
 */
function threadStackBytes(): number {
  try {
    return Number(/stack size\s+(\S+)/.exec(readFileSync('/proc/self/limits', 'latin1'))![1]) || 2 ** 21;
  } catch {
    return 2 ** 23;
  }
}

/** The most private memory that a whole work-group can use without overflowing the driver's stack, less a margin. */
export function maxGroupPrivateBytes(device: DeviceInfo): number {
  return quirksOf(device).keepsGroupOnStack ? (stackLimit ??= threadStackBytes()) - 2 ** 16 : Infinity;
}

/**
 * The first build option in `flags` that would end the process, if any. rusticl 22.3 panics at a one-character word,
 * and exits when an option makes Clang generate code that cannot be turned into SPIR-V.
 */
export function fatalOptionIn({ platform }: DeviceInfo, flags: string): string | undefined {
  if (platform.name !== 'rusticl') return undefined;
  return /(?<=^| )([!-~]|-triple[ =](?!spir)\S+|-fsanitize=address)(?= |$)/.exec(flags)?.[0];
}
