import { CLEvent } from '../commands/CLEvent';
import { type CLQueue, submitAsync } from '../commands/CLQueue';
import { checkAllocation, type Memory } from '../commands/Memory';
import type { Submission } from '../commands/Submission';
import { readBuffer, writeBuffer } from '../commands/transfers';
import type { Argument } from '../easycl/arguments/Argument';
import { checkConstantSize } from '../easycl/arguments/pointerTypes';
import type { EasyCL } from '../easycl/EasyCL';
import type { DeviceKernel } from '../easycl/launch/DeviceKernel';
import { LARGEST_ALIGNMENT } from '../layout/types';
import type { Division, Piece } from './divide';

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
  readonly shared: Division['shared'];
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
  readonly piece: Piece;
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

  constructor(
    readonly member: Member,
    private readonly kernel: DeviceKernel,
    private readonly work: Work,
  ) {
    this.attempts = member.queues.map(() => undefined);
  }

  start(lane: number, piece: Piece): void {
    const { member, kernel, work } = this;
    const patches = piece.down.flatMap((ranges, index) =>
      ranges.map(([start, end]) => ({ index, start, bytes: new Uint8Array(end - start) })),
    );
    const fill = (submission: Submission): void => {
      const memories = work.arrays.map((bytes, index) => bytes && this.send(submission, lane, index, piece));
      const args = work.args.map((argument, at): Argument =>
        memories[at] ? { kind: 'memory', memory: memories[at] } : argument,
      );
      const { global, offset } = piece.part;
      kernel.launch(submission, member.cl, {
        args,
        global,
        local: work.local,
        options: { offset, label: work.label, checkLengths: false },
      });
      for (const { index, start, bytes } of patches) readBuffer(submission, memories[index]!, start, bytes);
    };
    const event = CLEvent.attempt(() =>
      submitAsync(member.cl, kernel.description.name, { queue: member.queues[lane] }, fill),
    );
    // The launch reads the outcome through `wait`.
    event.catch(() => undefined);
    this.attempts[lane] = { piece, event, patches };
  }

  end(): void {
    const { cl } = this.member;
    for (const memory of this.memories.values()) {
      if (this.hasFailed || cl.context.released) memory.release();
      else cl.pool.give(memory);
    }
  }

  private send(submission: Submission, lane: number, index: number, piece: Piece): Memory {
    const { pool, context } = this.member.cl;
    const [bytes, shared, slot] = [this.work.arrays[index]!, this.work.shared.get(index), this.kernel.slots[index]!];
    const key = shared ? `${index}` : `${index} ${lane}`;
    let memory = this.memories.get(key);
    const ranges = shared ? (memory ? [] : shared) : piece.up[index]!;
    if (!memory) {
      checkAllocation(context, slot.where, bytes.length);
      checkConstantSize(slot, bytes.length, context.device);
      this.memories.set(key, (memory = pool.take(bytes.length || LARGEST_ALIGNMENT)));
      memory.name = `${slot.kernel}(${slot.parameter.name})`;
    }
    for (const [start, end] of ranges) writeBuffer(submission, memory, start, bytes.subarray(start, end));
    return memory;
  }
}
