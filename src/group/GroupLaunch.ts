import { Call, type Running } from '../commands/Call';
import { writing } from '../commands/tracker';
import { DeviceKernel } from '../easycl/launch/DeviceKernel';
import type { LaunchCall } from '../easycl/launch/LaunchCall';
import type { StagedArray } from '../easycl/launch/StagedArray';
import { checkSignal } from '../errors/abort';
import { EasyCLError, messageOf } from '../errors/EasyCLError';
import { warnOnce } from '../errors/warnOnce';
import { hostDataOf } from '../layout/elements';
import { sleep } from '../opencl/sleep';
import { applyPatch, type Patch } from './blocks';
import { type Attempt, DeviceWorker } from './DeviceWorker';
import { hostBytesOf } from './hostBytes';
import type { LastLaunch, Precedent } from './LastLaunch';
import { kernelsToRun, type MemberKernel } from './MemberKernel';
import { Schedule } from './Schedule';

/** A blocking launch sleeps for at most this share of the time that it has run, and at most this long. */
const [PAUSE_SHARE, LONGEST_PAUSE_MS] = [1 / 8, 50];

/** One launch over several devices. Results wait in patches until all pieces are done, so a piece can run again, and a failure changes nothing. */
export class GroupLaunch implements Running {
  readonly usesHostMemory = true;
  onDone: ((error: unknown) => void) | undefined;
  private isSettled = false;
  private failure: { error: unknown } | undefined;
  private badAccess: EasyCLError | undefined;
  private workers: DeviceWorker[] = [];
  private arrays: (StagedArray | undefined)[] = [];
  private precedent!: Precedent;
  private schedule!: Schedule<DeviceWorker>;
  private readonly patches: Patch[] = [];
  private startedAt = 0;

  /** `turn` stands for the group, whose launches run one after another. */
  constructor(
    private readonly builds: readonly MemberKernel[],
    private readonly call: LaunchCall,
    private readonly lastLaunch: LastLaunch,
    private readonly turn: unknown[],
  ) {}

  run(): void {
    const call = this.submit(false);
    call.wait();
    call.throwIfFailed();
  }

  runAsync(): Promise<void> {
    return this.submit(true).promise;
  }

  /** Blocks until it has settled. */
  wait(): void {
    for (let slept = 0; !this.step(slept);) sleep((slept = this.pause));
  }

  private submit(isAsync: boolean): Call {
    const { args, options } = this.call;
    const arrays = args.flatMap((each) =>
      each.kind === 'host' ? { target: each.value, writes: each.direction !== 'in' } : [],
    );
    return new Call({
      uses: [...arrays, writing(this.turn)],
      signal: checkSignal('run', options?.signal),
      programs: this.builds.map(({ built }) => built.executable),
      start: () => {
        this.workers = this.begin();
        // Later pieces need the programs too.
        for (const { built } of this.builds) built.executable.hold();
        this.handOut(this.workers);
        if (isAsync) void this.drive();
        return this;
      },
    });
  }

  /** Takes a step each time that a piece ends. If something calls `wait` meanwhile, that takes the remaining steps. */
  private async drive(): Promise<void> {
    do {
      const ends = this.attempts.map(({ event }) => event.catch(() => undefined));
      await (ends.length > 0 ? Promise.race(ends) : Promise.resolve());
    } while (!this.step());
  }

  private get elapsed(): number {
    return performance.now() - this.startedAt;
  }

  /** Each look takes a core from a CPU's kernels, so there are few while no device is about to run out of work. */
  private get pause(): number {
    const { elapsed } = this;
    return Math.min(elapsed * PAUSE_SHARE, Math.max(1, this.schedule.timeToIdle(elapsed) / 2), LONGEST_PAUSE_MS);
  }

  private get attempts(): Attempt[] {
    return this.workers.flatMap(({ attempts }) => attempts.filter((attempt) => attempt !== undefined));
  }

  /** Takes in the pieces that are done and hands out more. It says whether the launch has settled. */
  private step(slept = 0): boolean {
    if (this.isSettled) return true;
    try {
      const { workers } = this;
      for (const worker of workers) worker.attempts.forEach((_, lane) => this.collect(worker, lane, slept));
      const { signal } = this.call.options ?? {};
      if (!signal?.aborted && !this.badAccess) this.handOut(workers);
      if (this.attempts.length > 0) return false;
      signal?.throwIfAborted();
      if (this.badAccess) throw this.badAccess;
      if (this.schedule.isHandedOut) this.commit(workers);
    } catch (error) {
      this.failure = { error };
    }
    this.isSettled = true;
    for (const worker of this.workers) worker.end();
    for (const { built } of this.builds) built.executable.drop();
    [this.workers, this.arrays, this.patches.length] = [[], [], 0];
    this.onDone?.(this.failure?.error);
    return true;
  }

  private begin(): DeviceWorker[] {
    const { args, options } = this.call;
    const usable = this.builds.filter(({ member }) => !member.cl.context.isLost());
    if (usable.length === 0) throw this.builds[0]!.member.cl.context.lost!;
    for (const { member } of usable) member.cl.context.assertOpen();
    const kernel = DeviceKernel.of(usable[0]!.built.executable, usable[0]!.built.name);
    const { kernels, sliced } = kernelsToRun(usable);
    this.arrays = hostBytesOf(kernel, args);
    const byteLengths = args.map((each, at) =>
      each.kind === 'local' ? each.bytes : (this.arrays[at]?.bytes.byteLength ?? 0),
    );
    const shape = kernel.examine(this.call, byteLengths);
    for (const array of this.arrays)
      if (array?.copyBack && options?.checkLengths !== false) array.isFilled = kernel.fills(array.index);
    const launch = { kernel, args, byteLengths, shape, sliced };
    this.precedent = this.lastLaunch.precedentFor(
      launch,
      usable.map(({ member }) => member.cl.device),
    );
    const { division, pace } = this.precedent;
    // A kernel that sees its groups must get the same ones everywhere, and pieces are cut to fit those of `shape`.
    const local = kernel.description.summary.seesGroups || this.call.local !== undefined ? shape.local : undefined;
    const work = { launch, arrays: this.arrays.map((array) => array?.bytes), division, local, label: options?.label };
    const workers = usable.map(({ member }, at) => new DeviceWorker(member, kernels[at]!, work));
    this.schedule = new Schedule(division.steps.length, workers, pace, division.mostSteps);
    this.startedAt = performance.now();
    return workers;
  }

  /** Every device gets one piece before any gets a second. */
  private handOut(workers: readonly DeviceWorker[]): void {
    const { elapsed } = this;
    for (const busy of [0, 1]) {
      for (const worker of workers) {
        const isNext = busy < worker.attempts.length && worker.attempts.filter(Boolean).length === busy;
        const span = isNext && this.schedule.take(worker, elapsed);
        if (span) worker.start(span);
      }
    }
  }

  private collect(worker: DeviceWorker, lane: number, slept: number): void {
    const attempt = worker.attempts[lane];
    if (!attempt?.event.poll()) return;
    worker.attempts[lane] = undefined;
    try {
      attempt.event.wait();
      this.patches.push(...attempt.patches);
      this.schedule.finish(worker, attempt.span, this.elapsed, slept);
    } catch (error) {
      // A checked run's finding is the kernel's fault, so no other device would do better.
      if (error instanceof EasyCLError && error.code === 'OUT_OF_RANGE') return void (this.badAccess ??= error);
      this.failure ??= { error };
      worker.hasFailed = true;
      this.schedule.fail(worker, attempt.span);
    }
  }

  private commit(workers: readonly DeviceWorker[]): void {
    const { arrays, failure } = this;
    for (const array of arrays) {
      // This throws if the array was transferred meanwhile.
      if (array) hostDataOf(array.argument.slot.where, array.argument.value);
      array?.checkResults();
    }
    for (const patch of this.patches) applyPatch(patch, arrays[patch.index]!.bytes);
    for (const array of arrays) array?.deliver();
    this.failure = undefined;
    this.precedent.pace = failure ? undefined : this.schedule.pace();
    if (!failure) return;
    const failed = workers.filter(({ hasFailed }) => hasFailed).map(({ member }) => member.cl.device);
    const names = failed.map(({ index, name }) => `device ${index} (${name})`).join(' and ');
    const message = `A launch failed on ${names}, and the group's other devices ran those pieces: ${messageOf(failure.error)}`;
    warnOnce(`group ${names}`, message, 'EASYCL_GROUP_DEVICE');
  }
}
