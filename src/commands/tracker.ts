import type { DeviceWork } from './completion';
import { type HostRange, hostRangesOf, RangeIndex } from './hostRanges';

/**
 * The tracker knows which memory is in use, and so what a call must wait for. Calls take effect as if they ran one
 * after another, in the order that they were made, and each goes through the same five steps:
 *
 * 1. **Declare.** The call lists the host arrays, buffers and images that it uses, as `Use`s. Its `Submission` refuses
 *    access to any other memory.
 * 2. **Track** (this file). The list is turned into dependencies on earlier calls.
 * 3. **Admit** (`admission.ts`). Until the dependencies are met and the queue has room, an asynchronous call waits on
 *    the host (`Call.ts`), and a blocking call blocks.
 * 4. **Enqueue** (`Submission.ts`). The call's commands go to the driver. No other call starts during this step.
 * 5. **Complete** (`completion.ts`). Results reach host arrays, memory is freed, and promises settle.
 *
 * Two uses conflict if they overlap and at least one writes. How long the later call waits depends on the memory:
 *
 * - **Host memory** is read in step 4 and written in step 5, so the earlier call must be *done*. An asynchronous call
 *   claims the byte ranges of its arrays until it is done. A blocking call needs no claims, since no other call can be
 *   made while it runs.
 * - **Device memory** can be ordered by the driver, so the earlier call must only have been *queued*. In step 4, each
 *   allocation's `DeviceUsage` gives the work that belongs in a command's wait list. A call that only reads a buffer
 *   may have to upload it first, so calls that share a buffer always start in order, even if both only read.
 *
 * Two rules keep dependency lists short. A write replaces the older claims that it covers, since a call that waits for
 * the write also waits for them. And a call that conflicts with many claims merges them into one claim of its own.
 */

/** Memory that a call declares that it will access. */
export type Use = HostUse | DeviceUse;

export interface HostUse {
  /** Any host data: a typed or plain array, raw bytes, structs, or rows or fields that hold such arrays. */
  readonly target: unknown;
  readonly writes: boolean;
}

/** A reference-counted object that a call needs until it is enqueued. If it is disposed sooner, freeing it waits. */
export interface Retainable {
  hold(): unknown;
  drop(): void;
}

export interface DeviceUse extends Retainable {
  /** Identifies the allocation. A buffer and all its sub-buffers have the same target. */
  readonly target: object;
}

export const hostRead = (target: unknown): HostUse => ({ target, writes: false });
export const hostWrite = (target: unknown): HostUse => ({ target, writes: true });
const isOnHost = (use: Use): use is HostUse => 'writes' in use;

/** The earlier calls that must have been queued, and those that must be done. */
export type Dependencies<Call> = Readonly<Record<'queued' | 'done', Call[]>>;

/** Records which memory asynchronous calls use. The maps are weak, so a cancelled call keeps no memory alive. */
export class Tracker<Call> {
  /** The latest call for each `DeviceUse.target`, and for each queue. */
  readonly latest = new WeakMap<object, Call>();
  /** Claims on host memory, by `HostRange.memory`. */
  private readonly readers = new WeakMap<object, RangeIndex<Call>>();
  private readonly writers = new WeakMap<object, RangeIndex<Call>>();

  dependenciesOf(uses: readonly Use[]): Dependencies<Call> {
    const found: Dependencies<Call> = { queued: [], done: [] };
    for (const use of uses) {
      if (isOnHost(use)) {
        for (const { memory, start, end } of hostRangesOf(use.target))
          for (const index of this.conflictingClaims(memory, use.writes)) index.collect(start, end, found.done);
      } else if (this.latest.has(use.target)) found.queued.push(this.latest.get(use.target)!);
    }
    return found;
  }

  /**
   * Records the uses of `call`, which must not end before its dependencies do. Returns functions that release its
   * claims on host memory.
   */
  record(uses: readonly Use[], call: Call): (() => void)[] {
    return uses.flatMap((use) => {
      if (isOnHost(use)) return hostRangesOf(use.target).flatMap((range) => this.claim(range, use.writes, call));
      this.latest.set(use.target, call);
      return [];
    });
  }

  /** The claims that an access can conflict with: those of writers, and for a write, those of readers too. */
  private conflictingClaims(memory: object, writes: boolean): RangeIndex<Call>[] {
    return [this.writers.get(memory), writes ? this.readers.get(memory) : undefined].filter(
      (each) => each !== undefined,
    );
  }

  private claim({ memory, start, end }: HostRange, writes: boolean, call: Call): (() => void)[] {
    const merged = this.conflictingClaims(memory, writes).flatMap(
      (index) => index.supersede(start, end, call, writes) ?? [],
    );
    const claims = writes ? this.writers : this.readers;
    if (!claims.has(memory)) claims.set(memory, new RangeIndex());
    return [...merged, claims.get(memory)!.add(start, end, call)];
  }
}

const isPending = (work: DeviceWork | undefined): work is DeviceWork => work?.isDone === false;

/** The queued work that last wrote one allocation, and the work that has read it since. */
export class DeviceUsage {
  /** True until the first command that uses the allocation is enqueued. */
  isUnused = true;
  private writer: DeviceWork | undefined;
  private lastReader: DeviceWork | undefined;
  private earlierReaders: DeviceWork[] | undefined;

  /** The unfinished work that a new read must wait for, or with `writes`, that a new write must wait for. */
  conflicts(writes: boolean): DeviceWork[] {
    const all = writes ? [this.writer, this.lastReader, ...(this.earlierReaders ?? [])] : [this.writer];
    if (writes) this.earlierReaders &&= this.earlierReaders.filter(isPending);
    return all.filter(isPending);
  }

  recordWrite(work: DeviceWork): void {
    this.writer = work;
    this.lastReader = this.earlierReaders = undefined;
  }

  recordRead(work: DeviceWork): void {
    const last = this.lastReader;
    this.lastReader = work;
    // On an in-order queue, waiting for this read also waits for the previous read, which can then be forgotten.
    if (!isPending(last) || last === work || (last.queue === work.queue && !work.queue.outOfOrder)) return;
    const count = (this.earlierReaders ??= []).push(last);
    // Drop finished readers now and then, or the list of a buffer that is never written would grow without limit.
    if (count % 1024 === 0) this.earlierReaders = this.earlierReaders.filter(isPending);
  }
}
