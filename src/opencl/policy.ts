import type { EasyCLError } from '../errors/EasyCLError';
import { type DeviceInfo, disconnectedError } from './devices';
import { type Quirks, quirksOf } from './quirks';

/**
 * How to enqueue work and place memory on one device, derived from its quirks. The code for queues, launches and memory
 * follows these settings, and never asks which driver it has.
 */
export interface Policy {
  /** The most asynchronous calls that one queue has in the driver at a time. Large calls count as several. */
  readonly maxCallsInFlight: number;
  /** Whether a call that does not wait flushes its queue, so that the device starts on it. */
  readonly flushesEachCall: boolean;
  /** Whether a marker is queued before each `clFinish`. */
  readonly enqueuesMarkerBeforeFinish: boolean;
  /** Whether a wait for a whole queue begins with a wait for a marker. */
  readonly waitsForMarker: boolean;
  /** How long a wait polls the event before it blocks in `clWaitForEvents`, in milliseconds. */
  readonly pollMs: number;
  /** Whether asynchronous transfers go through host memory that the driver allocated. */
  readonly stagesTransfers: boolean;
  /** The most bytes that one command fills. */
  readonly maxFillBytes: number;
  /** Host memory is used in place only if its address and size are multiples of this. */
  readonly hostMemoryAlignment: number;
  /**
   * Whether host and device see each other's writes to memory that is used in place, without a read or write command.
   */
  readonly isHostMemoryCoherent: boolean;
  /** Whether `cl.pinned` registers its array with the driver. */
  readonly pinsHostMemory: boolean;
  /** Whether a kernel may be given a sub-buffer that does not start at its parent's first byte. */
  readonly allowsSubBufferOffsets: boolean;
  /** Whether launches keep to a small set of local sizes. */
  readonly usesFewLocalSizes: boolean;
  /**
   * Whether a work-group above the kernel's reported limit is passed to the driver to try, instead of being refused.
   */
  readonly triesLargerGroups: boolean;
  /** On each axis, the most that a launch's offset and global size can add up to. */
  readonly maxGlobalSize: number;
  /** The unit of event timestamps. It is 0 if the driver's timestamps are meaningless. */
  readonly nanosecondsPerTick: number;
  /** Set only for a device that can disappear without any call failing. Returns the error if it has disappeared. */
  readonly detectLoss: (() => EasyCLError | undefined) | undefined;
}

function pollMsFor(quirks: Quirks): number {
  // Polling cannot see a reset here, so it must give way to a real wait.
  if (quirks.reportsResetOnlyToWaits) return 1000;
  return quirks.spinsWhileWaiting ? Infinity : 0;
}

function nanosecondsPerTickFor(quirks: Quirks): number {
  if (quirks.hasNoEventTimes) return 0;
  return quirks.timesInMachTicks ? 125 / 3 : 1;
}

export function policyFor(device: DeviceInfo): Policy {
  const quirks = quirksOf(device);
  return {
    // PoCL-Remote can crash when a buffer is created, so limit calls in flight to what the buffer pool can serve.
    maxCallsInFlight: quirks.risksCrashAtNewBuffers ? 32 : 1024,
    flushesEachCall: !quirks.startsWithoutFlush && !quirks.runsAtFlush,
    enqueuesMarkerBeforeFinish: quirks.finishNeedsUnflushedCommand,
    waitsForMarker: quirks.spinsWhileWaiting || quirks.finishMayMissReset,
    pollMs: pollMsFor(quirks),
    stagesTransfers: quirks.blocksOnOrdinaryMemory,
    maxFillBytes: quirks.failsOnLargeFills ? 2 ** 30 : Infinity,
    hostMemoryAlignment: quirks.copiesUnalignedHostMemory ? 64 : 1,
    isHostMemoryCoherent: quirks.writesHostMemoryDirectly,
    pinsHostMemory: device.server === undefined,
    allowsSubBufferOffsets: !quirks.ignoresSubBufferOffset,
    usesFewLocalSizes: quirks.compilesEachLocalSize,
    triesLargerGroups: quirks.mayRunLargerGroups,
    maxGlobalSize: device.addressBits === 32 || quirks.truncatesGlobalSizes ? 2 ** 32 - 1 : Number.MAX_SAFE_INTEGER,
    nanosecondsPerTick: nanosecondsPerTickFor(quirks),
    detectLoss: quirks.canDisconnect ? () => disconnectedError(device) : undefined,
  };
}
