import { Call, type Running } from '../commands/Call';
import { hostWrite } from '../commands/tracker';
import { DeviceKernel } from '../easycl/launch/DeviceKernel';
import type { LaunchCall } from '../easycl/launch/LaunchCall';
import type { StagedArray } from '../easycl/launch/StagedArray';
import { checkSignal } from '../errors/abort';
import { EasyCLError, messageOf } from '../errors/EasyCLError';
import { warnOnce } from '../errors/warnOnce';
import { hostDataOf } from '../layout/elements';
import { sleep } from '../opencl/sleep';
import { applyPatch, type Patch } from './blocks';
import { leavesLargeBuffer } from './buffers';
import { type RunningPiece, DeviceWorker } from './DeviceWorker';
import { stageHostArrays } from './hostBytes';
import type { LastLaunch, CachedPlan } from './LastLaunch';
import { kernelsToRun, type MemberKernel } from './MemberKernel';
import { Schedule } from './Schedule';

/** Between polls, a blocking launch sleeps for at most this fraction of the time that it has run so far. */
const MAX_SLEEP_FRACTION = 1 / 8;
const MAX_SLEEP_MS = 50;

/**
 * One launch over several devices. Results are kept in patches, and copied into the user's arrays only when all pieces
 * are done. So a failed piece can run again on another device, and a failed launch changes nothing.
 */
export class GroupLaunch implements Running {
  readonly usesHostMemory = true;
  onDone: ((error: unknown) => void) | undefined;
  private isSettled = false;
  /** The first error of a device. `commit` clears it if the other devices have run that device's pieces. */
  private failure: { error: unknown } | undefined;
  private outOfRangeError: EasyCLError | undefined;
  private workers: DeviceWorker[] = [];
  private arrays: (StagedArray | undefined)[] = [];
  private plan!: CachedPlan;
  private schedule!: Schedule<DeviceWorker>;
  private readonly patches: Patch[] = [];
  private startedAt = 0;

  /** Every launch of a group declares that it writes `launchLock`, so they run one after another. */
  constructor(
    private readonly builds: readonly MemberKernel[],
    private readonly call: LaunchCall,
    private readonly lastLaunch: LastLaunch,
    private readonly launchLock: unknown[],
  ) {}

  run(): void {
    const call = this.submit(false);
    call.wait();
    call.throwIfFailed();
  }

  runAsync(): Promise<void> {
    return this.submit(true).promise;
  }

  /** Blocks until the launch has settled. */
  wait(): void {
    let sleptMs = 0;
    while (!this.poll(sleptMs)) {
      sleptMs = this.sleepTime;
      sleep(sleptMs);
    }
  }

  private submit(isAsync: boolean): Call {
    const { args, options } = this.call;
    const arrays = args.flatMap((each) =>
      each.kind === 'host' ? { target: each.value, writes: each.direction !== 'in' } : [],
    );
    return new Call({
      uses: [...arrays, hostWrite(this.launchLock)],
      signal: checkSignal('run', options?.signal),
      programs: this.builds.map(({ built }) => built.executable),
      start: () => {
        this.workers = this.prepare();
        // Pieces are queued later too, so keep the programs alive until the launch settles.
        for (const { built } of this.builds) built.executable.hold();
        this.assignPieces(this.workers);
        if (isAsync) void this.pollAsync();
        return this;
      },
    });
  }

  /** Polls each time that a piece ends. If `wait` is called meanwhile, `wait` polls until the launch settles. */
  private async pollAsync(): Promise<void> {
    do {
      const ends = this.runningPieces.map(({ event }) => event.catch(() => undefined));
      await (ends.length > 0 ? Promise.race(ends) : Promise.resolve());
    } while (!this.poll());
  }

  private get elapsed(): number {
    return performance.now() - this.startedAt;
  }

  /**
   * Milliseconds until the next poll. Polling takes a core from a CPU device's kernels, so it is rare until a device is
   * about to run out of work.
   */
  private get sleepTime(): number {
    const { elapsed } = this;
    return Math.min(elapsed * MAX_SLEEP_FRACTION, Math.max(1, this.schedule.timeToIdle(elapsed) / 2), MAX_SLEEP_MS);
  }

  private get runningPieces(): RunningPiece[] {
    return this.workers.flatMap(({ runningPieces }) => runningPieces.filter((piece) => piece !== undefined));
  }

  /** Collects finished pieces and assigns new ones. Returns whether the launch has settled. */
  private poll(sleptMs = 0): boolean {
    if (this.isSettled) return true;
    try {
      const { workers } = this;
      for (const worker of workers)
        worker.runningPieces.forEach((_, queueIndex) => this.collectIfDone(worker, queueIndex, sleptMs));
      const { signal } = this.call.options ?? {};
      if (!signal?.aborted && !this.outOfRangeError) this.assignPieces(workers);
      if (this.runningPieces.length > 0) return false;
      signal?.throwIfAborted();
      if (this.outOfRangeError) throw this.outOfRangeError;
      if (this.schedule.isAllAssigned) this.commit(workers);
    } catch (error) {
      this.failure = { error };
    }
    this.isSettled = true;
    for (const worker of this.workers) worker.end();
    for (const { built } of this.builds) built.executable.drop();
    this.workers = [];
    this.arrays = [];
    this.patches.length = 0;
    this.onDone?.(this.failure?.error);
    return true;
  }

  /** Checks the launch, divides it, and returns a worker for each device that is not lost. */
  private prepare(): DeviceWorker[] {
    const { args, options } = this.call;
    const usable = this.builds.filter(({ member }) => !member.cl.context.isLost());
    if (usable.length === 0) throw this.builds[0]!.member.cl.context.lost!;
    for (const { member } of usable) member.cl.context.assertOpen();
    const kernel = DeviceKernel.of(usable[0]!.built.executable, usable[0]!.built.name);
    const { kernels, sliced } = kernelsToRun(usable);
    this.arrays = stageHostArrays(kernel, args);
    const byteLengths = args.map((each, at) =>
      each.kind === 'local' ? each.bytes : (this.arrays[at]?.bytes.byteLength ?? 0),
    );
    const shape = kernel.checkWithoutRunning(this.call, byteLengths);
    for (const array of this.arrays)
      if (array?.copyBack && options?.checkLengths !== false) array.isFilled = kernel.fills(array.index);
    const launch = { kernel, args, byteLengths, shape, sliced };
    const lastBuffers = this.lastLaunch.buffers;
    this.plan = this.lastLaunch.planFor(
      launch,
      usable.map(({ member }) => member.cl.device),
    );
    const { division, pace } = this.plan;
    // A pool reuses only exact sizes, so launches of changing sizes would fill every device's pool with idle buffers.
    if (leavesLargeBuffer(lastBuffers, division.buffers)) for (const { member } of usable) member.cl.pool.empty();
    // A kernel that uses work-groups needs the same local size on every device. Pieces are cut to fit `shape.local`.
    const local = kernel.description.summary.seesGroups || this.call.local !== undefined ? shape.local : undefined;
    const work = { launch, arrays: this.arrays.map((array) => array?.bytes), division, local, label: options?.label };
    const workers = usable.map(({ member }, at) => new DeviceWorker(member, kernels[at]!, work));
    this.schedule = new Schedule(division.steps.length, workers, pace, division.maxStepsPerPiece);
    this.startedAt = performance.now();
    return workers;
  }

  /** Every device gets one piece before any gets a second. */
  private assignPieces(workers: readonly DeviceWorker[]): void {
    const { elapsed } = this;
    for (const inFlightCount of [0, 1]) {
      for (const worker of workers) {
        const isNext =
          inFlightCount < worker.runningPieces.length && worker.runningPieces.filter(Boolean).length === inFlightCount;
        const span = isNext && this.schedule.take(worker, elapsed);
        if (span) worker.start(span);
      }
    }
  }

  private collectIfDone(worker: DeviceWorker, queueIndex: number, sleptMs: number): void {
    const piece = worker.runningPieces[queueIndex];
    if (!piece?.event.poll()) return;
    worker.runningPieces[queueIndex] = undefined;
    try {
      piece.event.wait();
      this.patches.push(...piece.patches);
      this.schedule.finish(worker, piece.span, this.elapsed, sleptMs);
    } catch (error) {
      // An out-of-bounds access in a checked run is the kernel's fault, so do not retry on another device.
      if (error instanceof EasyCLError && error.code === 'OUT_OF_RANGE') {
        this.outOfRangeError ??= error;
        return;
      }
      this.failure ??= { error };
      worker.hasFailed = true;
      this.schedule.fail(worker, piece.span);
    }
  }

  /** Copies all results into the user's arrays, and warns if a device failed on the way. */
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
    this.plan.pace = failure ? undefined : this.schedule.pace();
    if (!failure) return;
    const failed = workers.filter(({ hasFailed }) => hasFailed).map(({ member }) => member.cl.device);
    const names = failed.map(({ index, name }) => `device ${index} (${name})`).join(' and ');
    const message = `A launch failed on ${names}, and the group's other devices ran those pieces: ${messageOf(failure.error)}`;
    warnOnce(`group ${names}`, message, 'EASYCL_GROUP_DEVICE');
  }
}
