import { CLEvent } from '../commands/CLEvent';
import type { CLQueue } from '../commands/CLQueue';
import type { DriverEvent } from '../commands/DriverEvent';
import type { Memory } from '../commands/Memory';
import type { Submission } from '../commands/Submission';
import { startCall } from '../commands/submit';
import type { Argument } from '../easycl/arguments/Argument';
import { ulongArgument } from '../easycl/arguments/binders';
import { checkConstantSize } from '../easycl/arguments/pointerTypes';
import type { LaunchPart } from '../easycl/checks/LaunchPart';
import type { EasyCL } from '../easycl/EasyCL';
import type { DeviceKernel } from '../easycl/launch/DeviceKernel';
import { LARGEST_ALIGNMENT } from '../layout/types';
import { download, type Patch, type SliceBuffer, upload } from './blocks';
import { fits, heldRange, PIECES_IN_FLIGHT, tooLargeError } from './buffers';
import type { Division } from './divide';
import type { WholeLaunch } from './footprints';
import { joinPieces, type Slice } from './pieces';
import type { Span } from './Schedule';

/**
 * A device of a group. Each of its queues runs one piece at a time, so one piece's transfers overlap another's kernel.
 */
export interface Member {
  readonly cl: EasyCL;
  readonly queues: readonly CLQueue[];
}

/** What all pieces of a launch have in common. */
export interface Work {
  readonly launch: WholeLaunch;
  /** The bytes of each host array. They do not change until every piece is done. */
  readonly arrays: readonly (ArrayBufferView | undefined)[];
  readonly division: Division;
  /** The local size for every piece, or undefined to let each device choose. */
  readonly local: unknown;
  readonly label: string | undefined;
}

/** A piece that has been queued on a device. */
export interface RunningPiece {
  readonly span: Span;
  /** Completes when the piece's upload, kernel and download are all done. */
  readonly event: CLEvent;
  readonly patches: readonly Patch[];
}

/**
 * Runs one device's pieces of one launch. OpenCL forbids two queues to write one buffer at once, so each queue has
 * buffers of its own.
 */
export class DeviceWorker {
  /** The piece in flight on each queue, if any. */
  readonly runningPieces: (RunningPiece | undefined)[];
  hasFailed = false;
  /** The device buffers, by argument index and, unless the queues share the buffer, by queue index. */
  private readonly memories = new Map<string, Memory>();
  /** The event of the latest piece's kernel. The next piece's kernel waits for it. */
  private lastKernelEvent: DriverEvent | undefined;

  /** `kernel` is the version that was rewritten to run in pieces, if there is one. */
  constructor(
    readonly member: Member,
    private readonly kernel: DeviceKernel,
    private readonly work: Work,
  ) {
    const hasRoom = fits(work.division.buffers, member.cl.device, PIECES_IN_FLIGHT);
    this.runningPieces = Array.from({ length: hasRoom ? PIECES_IN_FLIGHT : 1 }, () => undefined);
  }

  get isRemote(): boolean {
    return this.member.cl.device.server !== undefined;
  }

  /** Queues the upload, kernel and download of one piece on a free queue. */
  start(span: Span): void {
    const { member, kernel } = this;
    const { launch, arrays, division } = this.work;
    const queueIndex = this.runningPieces.indexOf(undefined);
    const { part, slices } = joinPieces(division.steps.slice(span.first, span.end));
    const patches: Patch[] = [];
    const enqueueCommands = (submission: Submission): void => {
      if (!fits(division.buffers, member.cl.device)) throw tooLargeError(launch, division.buffers, member.cl.device);
      const buffers = slices.map(
        (slice, index) => arrays[index] && this.uploadSlice(submission, queueIndex, index, slice),
      );
      this.launch(submission, buffers, part);
      buffers.forEach(
        (buffer, index) => buffer && patches.push(...download(submission, index, slices[index]!, buffer)),
      );
    };
    const options = { queue: member.queues[queueIndex] };
    // `uses` is empty because `GroupLaunch` has already declared the host arrays to the tracker.
    const request = { owner: member.cl, name: kernel.description.name, options, uses: [], enqueueCommands };
    const event = CLEvent.attempt(() => startCall(request));
    // `GroupLaunch` gets any error from `event.wait()`, so the rejection must not count as unhandled.
    event.catch(() => undefined);
    this.runningPieces[queueIndex] = { span, event, patches };
  }

  /** Returns the device buffers to the pool. */
  end(): void {
    const { cl } = this.member;
    for (const memory of this.memories.values()) cl.pool.give(memory, this.hasFailed || cl.context.released);
  }

  private launch(submission: Submission, buffers: readonly (SliceBuffer | undefined)[], part: LaunchPart): void {
    const { launch, local, label } = this.work;
    const args = launch.args.map((argument, at): Argument =>
      buffers[at] ? { kind: 'memory', memory: buffers[at].memory, byteLength: launch.byteLengths[at]! } : argument,
    );
    // Besides ordering the kernels, the marker lets the previous piece's download start first. A CPU device copies on
    // the same threads that this kernel is about to occupy.
    submission.synchronize('clEnqueueMarkerWithWaitList', { after: this.lastKernelEvent });
    this.kernel.launch(submission, this.member.cl, {
      args: [...args, ...this.extraArguments(buffers, part).map(ulongArgument)],
      global: part.global,
      local,
      options: { offset: part.offset, label, checkLengths: false },
    });
    this.lastKernelEvent = submission.lastEvent;
  }

  /**
   * The arguments that the rewritten kernel takes after the user's: `PIECE_VALUES`, then the byte at which each slice
   * starts.
   */
  private extraArguments(buffers: readonly (SliceBuffer | undefined)[], part: LaunchPart): number[] {
    const { shape, sliced } = this.work.launch;
    if (typeof sliced === 'string') return [];
    const { axis } = this.work.division;
    const size = shape.global[axis]!;
    const localSize = shape.local[axis]!;
    const offset = shape.offset[axis]!;
    const firstGroup = Math.floor((part.offset[axis]! - offset) / localSize);
    return [
      axis,
      firstGroup,
      Math.ceil(size / localSize),
      size,
      offset,
      ...sliced.map((at) => buffers[at]?.start ?? 0),
    ];
  }

  /**
   * Returns the buffer for the argument `index`, and queues its upload unless it is shared and already on the device.
   */
  private uploadSlice(submission: Submission, queueIndex: number, index: number, slice: Slice): SliceBuffer {
    const { pool, device } = this.member.cl;
    const { launch, arrays, division } = this.work;
    const { bytes, shared } = division.buffers[index]!;
    const slot = this.kernel.slots[index]!;
    const key = shared ? `${index}` : `${index} ${queueIndex}`;
    const isNew = !this.memories.has(key);
    if (isNew) {
      checkConstantSize(slot, bytes, device);
      this.memories.set(key, pool.take(bytes || LARGEST_ALIGNMENT));
    }
    const buffer = { memory: this.memories.get(key)!, start: heldRange(launch, index, (shared ?? slice).extent)[0] };
    buffer.memory.name = `${slot.kernel}(${slot.parameter.name})`;
    if (isNew || !shared) upload(submission, arrays[index]!, shared ?? slice, buffer);
    return buffer;
  }
}
