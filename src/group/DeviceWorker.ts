import { CLEvent } from '../commands/CLEvent';
import type { CLQueue } from '../commands/CLQueue';
import type { DriverEvent } from '../commands/DriverEvent';
import { checkAllocation, type Memory } from '../commands/Memory';
import type { Submission } from '../commands/Submission';
import { startCall } from '../commands/submit';
import { readBuffer, writeBuffer } from '../commands/transfers';
import type { Argument } from '../easycl/arguments/Argument';
import { checkConstantSize } from '../easycl/arguments/pointerTypes';
import type { EasyCL } from '../easycl/EasyCL';
import type { DeviceKernel } from '../easycl/launch/DeviceKernel';
import { LARGEST_ALIGNMENT } from '../layout/types';
import { type Division, joined, type Piece } from './divide';
import type { Span } from './Schedule';

/** A device of a group. Each of its queues has one piece at a time, so that one's transfers overlap another's kernel. */
export interface Member {
  readonly cl: EasyCL;
  readonly queues: readonly CLQueue[];
}

/** What all pieces of a launch have in common. */
export interface Work {
  readonly args: readonly Argument[];
  /** The bytes of each host array. They do not change until every piece is done. */
  readonly arrays: readonly (Uint8Array | undefined)[];
  readonly division: Division;
  readonly local: unknown;
  readonly label: string | undefined;
}

/** Bytes that a piece wrote, and where they belong. */
export interface Patch {
  readonly index: number;
  readonly start: number;
  readonly bytes: Uint8Array;
}

export interface Attempt {
  readonly span: Span;
  /** Its upload, its kernel and its download. */
  readonly event: CLEvent;
  readonly patches: readonly Patch[];
}

/**
 * One device's part in one launch. Its buffers are as long as the arrays, so that the kernel's indexes hold, but only the
 * slices are filled. OpenCL lets no two queues write one buffer at once, so each queue has its own.
 */
export class DeviceWorker {
  /** What each queue has in hand. */
  readonly attempts: (Attempt | undefined)[];
  hasFailed = false;
  private readonly memories = new Map<string, Memory>();
  /** The kernel that the next piece's kernel waits for. */
  private lastKernel: DriverEvent | undefined;

  constructor(
    readonly member: Member,
    private readonly kernel: DeviceKernel,
    private readonly work: Work,
  ) {
    this.attempts = member.queues.map(() => undefined);
  }

  get isRemote(): boolean {
    return this.member.cl.device.server !== undefined;
  }

  start(span: Span): void {
    const { member, kernel, work } = this;
    const lane = this.attempts.indexOf(undefined);
    const piece = joined(work.division.steps.slice(span.first, span.end));
    const patches = piece.down.flatMap((ranges, index) =>
      ranges.map(([start, end]) => ({ index, start, bytes: new Uint8Array(end - start) })),
    );
    const enqueueCommands = (submission: Submission): void => {
      const memories = work.arrays.map((bytes, index) => bytes && this.send(submission, lane, index, piece));
      this.launch(submission, memories, piece);
      for (const { index, start, bytes } of patches)
        readBuffer(submission, memories[index]!, start, submission.borrowOwn(bytes));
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

  private launch(submission: Submission, memories: readonly (Memory | undefined)[], { part }: Piece): void {
    const { args, local, label } = this.work;
    // The marker also lets the last piece's download start first. A CPU copies on the threads that this kernel is about to take.
    submission.synchronize('clEnqueueMarkerWithWaitList', { after: this.lastKernel });
    this.kernel.launch(submission, this.member.cl, {
      args: args.map((argument, at): Argument =>
        memories[at] ? { kind: 'memory', memory: memories[at], byteLength: this.work.arrays[at]!.length } : argument,
      ),
      global: part.global,
      local,
      options: { offset: part.offset, label, checkLengths: false },
    });
    this.lastKernel = submission.lastEvent;
  }

  private send(submission: Submission, lane: number, index: number, piece: Piece): Memory {
    const { pool, context } = this.member.cl;
    const [bytes, shared, slot] = [
      this.work.arrays[index]!,
      this.work.division.shared.get(index),
      this.kernel.slots[index]!,
    ];
    const key = shared ? `${index}` : `${index} ${lane}`;
    let memory = this.memories.get(key);
    const ranges = shared ? (memory ? [] : shared) : piece.up[index]!;
    if (!memory) {
      checkAllocation(context, slot.where, bytes.length);
      checkConstantSize(slot, bytes.length, context.device);
      this.memories.set(key, (memory = pool.take(bytes.length || LARGEST_ALIGNMENT)));
      memory.name = `${slot.kernel}(${slot.parameter.name})`;
    }
    for (const [start, end] of ranges)
      writeBuffer(submission, memory, start, submission.borrowOwn(bytes.subarray(start, end)));
    return memory;
  }
}
