import { setTimeout as delay } from 'node:timers/promises';
import { reviewBacklog } from '../commands/backlog';
import type { CLEvent } from '../commands/CLEvent';
import { claimHostArrays } from '../commands/hostClaims';
import type { CLKernel } from '../easycl/CLProgram';
import { DeviceKernel } from '../easycl/launch/DeviceKernel';
import { type LaunchCall, needsOf } from '../easycl/launch/LaunchCall';
import type { RunOptions } from '../easycl/Runnable';
import { checkSignal } from '../errors/abort';
import { messageOf } from '../errors/EasyCLError';
import { warnOnce } from '../errors/warnOnce';
import { type Attempt, DeviceWorker, type Member, type Patch } from './DeviceWorker';
import { divide, type Piece } from './divide';
import { type HostBytes, hostBytesOf } from './hostBytes';

/** A kernel as one member has built it. */
export interface Copy {
  readonly member: Member;
  readonly built: CLKernel;
}

type Call = LaunchCall & { readonly options: RunOptions | undefined };
/** Earlier work on the same host arrays. */
type Blocker = GroupLaunch | CLEvent;

/** A blocking launch looks at its devices again after this share of the time since it last handed out a piece, and 1 ms at most. */
const PAUSE_SHARE = 1 / 16;
const ignore = (): void => undefined;

/** One launch over several devices. Results wait in patches until all pieces are done, so a piece can run again, and a failure changes nothing. */
export class GroupLaunch {
  isSettled = false;
  private failure: { error: unknown } | undefined;
  private ended: Promise<void> | undefined;
  private readonly blockers: Blocker[];
  private readonly release: () => void;
  private workers: DeviceWorker[] | undefined;
  private arrays: (HostBytes | undefined)[] = [];
  private waiting: Piece[] = [];
  private readonly patches: Patch[] = [];
  private lastStart = 0;

  /** `turn` stands for the group, whose launches run one after another. */
  constructor(
    private readonly copies: readonly Copy[],
    private readonly call: Call,
    turn: unknown[],
  ) {
    const uses = [...needsOf(call.args).hostArrays!, { array: turn, writes: true }];
    ({ blockers: this.blockers, release: this.release } = claimHostArrays<Blocker>(uses, this));
    for (const { built } of copies) built.executable.hold();
  }

  /** Blocks until it has settled. */
  block(): void {
    for (const blocker of this.blockers.splice(0)) blocker.block();
    const sleeper = new Int32Array(new SharedArrayBuffer(4));
    while (!this.step()) Atomics.wait(sleeper, 0, 0, Math.min(1, (performance.now() - this.lastStart) * PAUSE_SHARE));
  }

  run(): void {
    this.block();
    if (this.failure) throw this.failure.error;
  }

  async runAsync(): Promise<void> {
    await (this.ended = this.drive());
    if (this.failure) throw this.failure.error;
  }

  private async drive(): Promise<void> {
    for (const blocker of [...this.blockers]) {
      if (blocker instanceof GroupLaunch) await blocker.ended;
      // The promise of cancelled work can reject before that work lets go of its arrays.
      while (!blocker.isSettled) await delay(1);
    }
    this.blockers.length = 0;
    while (!this.step()) await Promise.race(this.attempts.map(({ event }) => event.catch(ignore)));
  }

  private get attempts(): Attempt[] {
    return (this.workers ?? []).flatMap(({ attempts }) => attempts.filter((attempt) => attempt !== undefined));
  }

  /** Takes in the pieces that are done and hands out more. It says whether the launch has settled. */
  private step(): boolean {
    if (this.isSettled) return true;
    try {
      const workers = (this.workers ??= this.begin());
      for (const worker of workers) worker.attempts.forEach((_, lane) => this.collect(worker, lane));
      const { signal } = this.call.options ?? {};
      if (!signal?.aborted) this.handOut(workers);
      if (this.attempts.length > 0) return false;
      signal?.throwIfAborted();
      if (this.waiting.length === 0) this.commit(workers);
    } catch (error) {
      this.failure = { error };
    }
    this.isSettled = true;
    for (const worker of this.workers ?? []) worker.end();
    for (const { built } of this.copies) built.executable.drop();
    [this.workers, this.arrays, this.patches.length] = [[], [], 0];
    this.release();
    reviewBacklog();
    return true;
  }

  private begin(): DeviceWorker[] {
    const { args, options } = this.call;
    checkSignal('run', options?.signal);
    const usable = this.copies.filter(({ member }) => !member.cl.context.lost);
    if (usable.length === 0) throw this.copies[0]!.member.cl.context.lost!;
    for (const { member } of usable) member.cl.context.assertOpen();
    const kernels = usable.map(({ built }) => DeviceKernel.of(built.executable, built.name));
    const kernel = kernels[0]!;
    this.arrays = hostBytesOf(kernel, args);
    const byteLengths = args.map((each, at) =>
      each.kind === 'local' ? each.bytes : (this.arrays[at]?.bytes.length ?? 0),
    );
    const shape = kernel.examine(this.call, byteLengths);
    const { pieces, shared } = divide(
      { kernel, args, byteLengths, shape },
      usable.map(({ member }) => member.cl.device),
    );
    this.waiting = pieces.toReversed();
    // A kernel that sees its groups must get the same ones everywhere.
    const local = kernel.description.summary.seesGroups ? shape.local : this.call.local;
    const work = { args, arrays: this.arrays.map((array) => array?.bytes), shared, local, label: options?.label };
    return usable.map(({ member }, at) => new DeviceWorker(member, kernels[at]!, work));
  }

  /** Every device gets one piece before any gets a second. The last few go only to idle devices, so that none ends far behind. */
  private handOut(workers: readonly DeviceWorker[]): void {
    const able = workers.filter(({ hasFailed }) => !hasFailed);
    for (const busy of [0, 1]) {
      for (const worker of able) {
        const { attempts } = worker;
        if (attempts.filter(Boolean).length !== busy || this.waiting.length <= busy * able.length) continue;
        worker.start(attempts.indexOf(undefined), this.waiting.pop()!);
        this.lastStart = performance.now();
      }
    }
  }

  private collect(worker: DeviceWorker, lane: number): void {
    const attempt = worker.attempts[lane];
    if (!attempt?.event.poll()) return;
    worker.attempts[lane] = undefined;
    try {
      attempt.event.wait();
      this.patches.push(...attempt.patches);
    } catch (error) {
      this.failure ??= { error };
      worker.hasFailed = true;
      this.waiting.push(attempt.piece);
    }
  }

  private commit(workers: readonly DeviceWorker[]): void {
    const { arrays, failure } = this;
    for (const array of arrays) array?.checkPresent();
    for (const { index, start, bytes } of this.patches) arrays[index]!.bytes.set(bytes, start);
    for (const array of arrays) array?.copyBack?.();
    this.failure = undefined;
    if (!failure) return;
    const failed = workers.filter(({ hasFailed }) => hasFailed).map(({ member }) => member.cl.device);
    const names = failed.map(({ index, name }) => `device ${index} (${name})`).join(' and ');
    const message = `A launch failed on ${names}, and the group's other devices ran those pieces: ${messageOf(failure.error)}`;
    warnOnce(`group ${names}`, message, 'EASYCL_GROUP_DEVICE');
  }
}
