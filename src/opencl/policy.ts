import type { EasyCLError } from '../errors/EasyCLError';
import { type DeviceInfo, vanishedError } from './devices';
import { quirksOf } from './quirks';

/** How to queue work and place memory on one device. The core follows this, and never asks which driver it has. */
export interface Policy {
  /** How many asynchronous calls a queue is given at a time. */
  readonly maxCallsInFlight: number;
  /** Whether a call that does not wait flushes its queue, so that the device starts on it. */
  readonly flushesEachCall: boolean;
  /** Whether a marker is queued before each `clFinish`. */
  readonly marksBeforeFinish: boolean;
  /** Whether a wait for a whole queue begins with a wait for a marker. */
  readonly waitsForMarker: boolean;
  /** How long a wait polls and sleeps before it blocks in the driver, in milliseconds. */
  readonly pollMs: number;
  /** Whether asynchronous transfers go through host memory that the driver allocated. */
  readonly stagesTransfers: boolean;
  /** The most bytes that one command fills. */
  readonly maxFillBytes: number;
  /** Host memory is used in place only if its address and size are multiples of this. */
  readonly hostMemoryGranule: number;
  /** Whether host and device see each other's writes to memory that is used in place, with no command to tell them. */
  readonly isHostMemoryCoherent: boolean;
  /** Whether `cl.pinned` registers its array with the driver. */
  readonly pinsHostMemory: boolean;
  /** Whether a kernel may be given a sub-buffer that does not start at its parent's first byte. */
  readonly allowsSubBufferOffsets: boolean;
  /** Whether launches keep to a small set of local sizes. */
  readonly keepsToFewLocalSizes: boolean;
  /** Whether a work-group above the kernel's reported limit is left to the driver, in place of being refused. */
  readonly triesLargerGroups: boolean;
  /** On each axis, the most that a launch's offset and global size can add up to. */
  readonly maxGlobalSize: number;
  /** The unit of events' times. It is 0 if they mean nothing. */
  readonly nanosecondsPerTick: number;
  /** Only for a device that can disappear without any call failing: gives the error once it has. */
  readonly findLoss: (() => EasyCLError | undefined) | undefined;
}

export function policyFor(device: DeviceInfo): Policy {
  const quirks = quirksOf(device);
  return {
    // PoCL-Remote can crash when a buffer is created, so limit calls in flight to what the buffer pool can serve.
    maxCallsInFlight: quirks.risksCrashAtNewBuffers ? 32 : 1024,
    flushesEachCall: !quirks.startsWithoutFlush && !quirks.runsAtFlush,
    marksBeforeFinish: quirks.finishNeedsUnflushedCommand,
    waitsForMarker: quirks.spinsWhileWaiting || quirks.finishMayMissReset,
    pollMs: quirks.reportsResetOnlyToWaits ? 1000 : quirks.spinsWhileWaiting ? Infinity : 0,
    stagesTransfers: quirks.blocksOnOrdinaryMemory,
    maxFillBytes: quirks.failsOnLargeFills ? 2 ** 30 : Infinity,
    hostMemoryGranule: quirks.copiesUnalignedHostMemory ? 64 : 1,
    isHostMemoryCoherent: quirks.writesHostMemoryDirectly,
    pinsHostMemory: device.server === undefined,
    allowsSubBufferOffsets: !quirks.ignoresSubBufferOffset,
    keepsToFewLocalSizes: quirks.compilesEachLocalSize,
    triesLargerGroups: quirks.mayRunLargerGroups,
    maxGlobalSize: device.addressBits === 32 || quirks.cutsGlobalSizes ? 2 ** 32 - 1 : Number.MAX_SAFE_INTEGER,
    nanosecondsPerTick: quirks.hasNoEventTimes ? 0 : quirks.timesInMachTicks ? 125 / 3 : 1,
    findLoss: quirks.canVanish ? () => vanishedError(device) : undefined,
  };
}
