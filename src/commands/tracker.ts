import type { DeviceWork } from './completion';
import { type HostRange, hostRangesOf, RangeIndex } from './hostRanges';

/**
 * The tracker knows which memory is in use, and so what a call must wait for. Calls take effect as if they ran one after
 * another, in the order that they were made, and each goes through the same five steps:
 *
 * 1. It **declares** the host arrays, buffers and images that it uses, as a list of `Use`s. Its `Submission` reaches no others.
 * 2. The **tracker** (this file) turns the list into dependencies on earlier calls.
 * 3. **Admission** (`admission.ts`) says whether its queue has room. Until it has, and the dependencies are met, an asynchronous
 *    call waits on the host (`Call.ts`), and a blocking call blocks.
 * 4. It is **planned and queued** (`Submission.ts`). No other call starts during this step.
 * 5. Its work **completes** (`completion.ts`).
 *
 * Two uses conflict if they overlap and at least one writes. What a conflict costs depends on where the memory is:
 *
 * - **Host memory** is read in step 4 and written in step 5, so the earlier call must be *done*. A call claims the byte ranges of
 *   its arrays until it is done. A blocking call claims nothing, since no call can be made while it runs.
 * - **Device memory** can be ordered by the driver, so the earlier call must only have been *queued*. In step 4 each allocation's
 *   `DeviceUsage` then gives the work that a command must name in its wait list. A call that only reads a buffer may have to
 *   upload it first, so calls that share a buffer always start in order, even if both read.
 *
 * A write replaces the records that it covers, since whatever follows it then follows those too. For the same reason, a call with
 * many conflicts takes all their claims over. So no lookup scans the calls in flight, and no long list is made twice.
 */

export type Use = HostUse | DeviceUse;

export interface HostUse {
  /** Any host data: a typed or plain array, raw bytes, structs, or rows or fields that hold such arrays. */
  readonly target: unknown;
  readonly writes: boolean;
}

/** Something that a call needs until it is queued. Disposing it meanwhile frees it only after that. */
export interface Held {
  hold(): unknown;
  drop(): void;
}

export interface DeviceUse extends Held {
  /** What stands for the memory: one object for a buffer and all its sub-buffers. */
  readonly target: object;
}

export const reading = (target: unknown): HostUse => ({ target, writes: false });
export const writing = (target: unknown): HostUse => ({ target, writes: true });
const isOnHost = (use: Use): use is HostUse => 'writes' in use;

/** The earlier calls that must have been queued, and those that must be done. */
export type Dependencies<Call> = Readonly<Record<'queued' | 'done', Call[]>>;

/** The declarations of asynchronous calls. Its keys are weak, so a cancelled call keeps no memory alive. */
export class Tracker<Call> {
  /** The latest call that used each device target, and each queue. */
  readonly latest = new WeakMap<object, Call>();
  private readonly readers = new WeakMap<object, RangeIndex<Call>>();
  private readonly writers = new WeakMap<object, RangeIndex<Call>>();

  dependenciesOf(uses: readonly Use[]): Dependencies<Call> {
    const found: Dependencies<Call> = { queued: [], done: [] };
    for (const use of uses) {
      if (isOnHost(use)) {
        for (const { memory, start, end } of hostRangesOf(use.target))
          for (const index of this.conflicting(memory, use.writes)) index.collect(start, end, found.done);
      } else if (this.latest.has(use.target)) found.queued.push(this.latest.get(use.target)!);
    }
    return found;
  }

  /** Records the uses of `call`, which must not end before their dependencies. Returns what gives up its claims. */
  record(uses: readonly Use[], call: Call): (() => void)[] {
    return uses.flatMap((use) => {
      if (isOnHost(use)) return hostRangesOf(use.target).flatMap((range) => this.claim(range, use.writes, call));
      this.latest.set(use.target, call);
      return [];
    });
  }

  private conflicting(memory: object, writes: boolean): RangeIndex<Call>[] {
    return [this.writers.get(memory), writes ? this.readers.get(memory) : undefined].filter(
      (each) => each !== undefined,
    );
  }

  private claim({ memory, start, end }: HostRange, writes: boolean, call: Call): (() => void)[] {
    const taken = this.conflicting(memory, writes).flatMap((index) => index.supersede(start, end, call, writes) ?? []);
    const claims = writes ? this.writers : this.readers;
    if (!claims.has(memory)) claims.set(memory, new RangeIndex());
    return [...taken, claims.get(memory)!.add(start, end, call)];
  }
}

const isPending = (work: DeviceWork | undefined): work is DeviceWork => work?.isDone === false;

/** The queued work that last wrote one allocation, and the work that has read it since. */
export class DeviceUsage {
  /** Whether no command has had it yet. */
  isUnused = true;
  private writer: DeviceWork | undefined;
  private lastReader: DeviceWork | undefined;
  private earlierReaders: DeviceWork[] | undefined;

  /** The unfinished work that a read, or a write, must follow. */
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
    // On an in-order queue, whatever follows this read also follows the one before.
    if (!isPending(last) || last === work || (last.queue === work.queue && !work.queue.outOfOrder)) return;
    const count = (this.earlierReaders ??= []).push(last);
    if (count % 1024 === 0) this.earlierReaders = this.earlierReaders.filter(isPending);
  }
}
