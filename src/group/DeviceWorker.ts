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
import { fits, heldRange, PIECES_IN_HAND, tooLargeError } from './buffers';
import type { Division } from './divide';
import type { WholeLaunch } from './footprints';
import { joined, type Slice } from './pieces';
import type { Span } from './Schedule';

/** A device of a group. Each of its queues has one piece at a time, so that one's transfers overlap another's kernel. */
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
  readonly local: unknown;
  readonly label: string | undefined;
}

export interface Attempt {
  readonly span: Span;
  /** Its upload, its kernel and its download. */
  readonly event: CLEvent;
  readonly patches: readonly Patch[];
}

/** One device's part in one launch. OpenCL lets no two queues write one buffer at once, so each queue has its own. */
export class DeviceWorker {
  /** What each queue has in hand. */
  readonly attempts: (Attempt | undefined)[];
  hasFailed = false;
  private readonly memories = new Map<string, Memory>();
  /** The kernel that the next piece's kernel waits for. */
  private lastKernel: DriverEvent | undefined;

  /** `kernel` is the copy for pieces, if the launch has one. */
  constructor(
    readonly member: Member,
    private readonly kernel: DeviceKernel,
    private readonly work: Work,
  ) {
    const hasRoom = fits(work.division.buffers, member.cl.device, PIECES_IN_HAND);
    this.attempts = Array.from({ length: hasRoom ? PIECES_IN_HAND : 1 }, () => undefined);
  }

  get isRemote(): boolean {
    return this.member.cl.device.server !== undefined;
  }

  start(span: Span): void {
    const { member, kernel } = this;
    const { launch, arrays, division } = this.work;
    const lane = this.attempts.indexOf(undefined);
    const { part, slices } = joined(division.steps.slice(span.first, span.end));
    const patches: Patch[] = [];
    const enqueueCommands = (submission: Submission): void => {
      if (!fits(division.buffers, member.cl.device)) throw tooLargeError(launch, division.buffers, member.cl.device);
      const buffers = slices.map((slice, index) => arrays[index] && this.send(submission, lane, index, slice));
      this.launch(submission, buffers, part);
      buffers.forEach(
        (buffer, index) => buffer && patches.push(...download(submission, index, slices[index]!, buffer)),
      );
    };
    const options = { queue: member.queues[lane] };
    // The group's launch has declared the arrays for all its pieces.
    const request = { owner: member.cl, name: kernel.description.name, options, uses: [], enqueueCommands };
    const event = CLEvent.attempt(() => startCall(request));
    // The launch reads the outcome through `wait`.
    event.catch(() => undefined);
    this.attempts[lane] = { span, event, patches };
  }

  end(): void {
    const { cl } = this.member;
    for (const memory of this.memories.values()) cl.pool.give(memory, this.hasFailed || cl.context.released);
  }

  private launch(submission: Submission, buffers: readonly (SliceBuffer | undefined)[], part: LaunchPart): void {
    const { launch, local, label } = this.work;
    const own = launch.args.map((argument, at): Argument =>
      buffers[at] ? { kind: 'memory', memory: buffers[at].memory, byteLength: launch.byteLengths[at]! } : argument,
    );
    // The marker also lets the last piece's download start first. A CPU copies on the threads that this kernel is about to take.
    submission.synchronize('clEnqueueMarkerWithWaitList', { after: this.lastKernel });
    this.kernel.launch(submission, this.member.cl, {
      args: [...own, ...this.valuesForCopy(buffers, part).map(ulongArgument)],
      global: part.global,
      local,
      options: { offset: part.offset, label, checkLengths: false },
    });
    this.lastKernel = submission.lastEvent;
  }

  /** What the copy takes after the kernel's own arguments: `PIECE_VALUES`, and then where each slice starts. */
  private valuesForCopy(buffers: readonly (SliceBuffer | undefined)[], part: LaunchPart): number[] {
    const [{ shape, sliced }, { axis }] = [this.work.launch, this.work.division];
    if (typeof sliced === 'string') return [];
    const [size, group, offset] = [shape.global[axis]!, shape.local[axis]!, shape.offset[axis]!];
    const firstGroup = Math.floor((part.offset[axis]! - offset) / group);
    return [axis, firstGroup, Math.ceil(size / group), size, offset, ...sliced.map((at) => buffers[at]?.start ?? 0)];
  }

  private send(submission: Submission, lane: number, index: number, own: Slice): SliceBuffer {
    const { pool, device } = this.member.cl;
    const { launch, arrays, division } = this.work;
    const [{ bytes, shared }, slot] = [division.buffers[index]!, this.kernel.slots[index]!];
    const key = shared ? `${index}` : `${index} ${lane}`;
    const isNew = !this.memories.has(key);
    if (isNew) {
      checkConstantSize(slot, bytes, device);
      this.memories.set(key, pool.take(bytes || LARGEST_ALIGNMENT));
    }
    const buffer = { memory: this.memories.get(key)!, start: heldRange(launch, index, (shared ?? own).extent)[0] };
    buffer.memory.name = `${slot.kernel}(${slot.parameter.name})`;
    if (isNew || !shared) upload(submission, arrays[index]!, shared ?? own, buffer);
    return buffer;
  }
}
