import { CLEvent } from '../commands/CLEvent';
import { COMMAND_OPTIONS, type CommandOptions } from '../commands/CLQueue';
import type { Submission } from '../commands/Submission';
import { type Request, runCall, startCall } from '../commands/submit';
import type { Use } from '../commands/tracker';
import { checkOptions, checkString, invalid } from '../errors/checks';
import { INSPECT, formatInspect } from '../errors/inspect';
import type { Argument } from './arguments/Argument';
import type { Executable } from './build/Executable';
import type { KernelParameter } from './build/parameters';
import { DeviceKernel, type KernelOwner } from './launch/DeviceKernel';
import { type LaunchCall, snapshotOf, usesOf } from './launch/LaunchCall';
import { ProgramHolder } from './ProgramHolder';

/** Options for one launch of a kernel, with `run1d`, `run` or their asynchronous forms. */
export interface RunOptions extends CommandOptions {
  /**
   * The first value of `get_global_id`: a number for a 1D launch, or one number for each dimension. The default is 0.
   */
  readonly offset?: number | readonly number[];
  /**
   * Rounds the global size up to a multiple of the work-group size. The extra work-items run too, so the kernel needs a
   * guard such as `if (i < n)`. The default is `false`.
   */
  readonly roundUp?: boolean;
  /**
   * Whether to check that the kernel stays within its arrays. A launch that is certain to go out of bounds is then
   * refused with `OUT_OF_RANGE`. The default is `true`. `false` also turns off the guard bytes that catch overruns of
   * small host arrays.
   */
  readonly checkLengths?: boolean;
  /** A name under which the profile groups this launch. */
  readonly label?: string;
}

const RUN_OPTIONS = ['offset', 'roundUp', 'checkLengths', 'label', ...COMMAND_OPTIONS];

/**
 * One launch, in the form that commands/submit.ts takes. It is a class so that a loop of launches allocates no
 * closures.
 */
class KernelRequest implements Request {
  readonly name: string;
  readonly options: LaunchCall['options'];
  readonly uses: Use[];

  constructor(
    readonly owner: KernelOwner,
    private readonly kernel: DeviceKernel,
    private readonly call: LaunchCall,
    readonly programs?: Executable[],
  ) {
    this.name = kernel.description.name;
    this.options = call.options;
    this.uses = usesOf(owner, call.args, kernel.slots);
  }

  enqueueCommands(submission: Submission): void {
    this.kernel.launch(submission, this.owner, this.call);
  }
}

/** The methods that launch a kernel once it has its arguments. `CLKernel` and `BoundKernel` both have them. */
export abstract class Runnable extends ProgramHolder {
  /** @internal */
  protected readonly owner: KernelOwner;
  /** @internal */
  protected readonly kernel: DeviceKernel;

  /** @internal */
  constructor(owner: KernelOwner, executable: Executable, name: string) {
    // This throws for an unknown name, so it comes before `super` takes a reference to the executable.
    const kernel = DeviceKernel.of(executable, name);
    super(executable, `The kernel ${name}`);
    this.owner = owner;
    this.kernel = kernel;
  }

  /** The name of the kernel function. */
  get name(): string {
    return this.kernel.description.name;
  }

  /** The kernel's parameters, in order. */
  get parameters(): readonly KernelParameter[] {
    return this.kernel.slots.map(({ parameter }) => parameter);
  }

  /**
   * Runs the kernel once for each of `global` work-items, in one dimension.
   *
   * If any argument is a host array, the call returns with the results in place. With only device data it may return as
   * soon as the launch is queued, and a later read waits for it.
   *
   * @param global - The number of work-items. 0 runs nothing.
   * @param local - The number of work-items in a work-group. Leave it out to let easycl choose, unless the kernel
   * depends on it. Options may be given in its place.
   * @throws `ARGUMENT_COUNT` if an argument is missing, `OUT_OF_RANGE` if the kernel would go out of bounds,
   * `INVALID_SIZE` if the kernel or the device does not allow these sizes, or `UNEVEN_LAUNCH` if `local` does not divide
   * `global` and the kernel uses work-groups, local memory, barriers or `get_global_size`.
   * @example
   * ```ts
   * square.in(x).out(y).run1d(x.length);
   * ```
   */
  run1d(global: number, local?: number | RunOptions, options?: RunOptions): void {
    runCall(new KernelRequest(this.owner, this.kernel, this.takeLaunchCall(global, local, options)));
  }

  /**
   * Like `run1d`, in one, two or three dimensions.
   *
   * @param global - The number of work-items in each dimension.
   * @param local - The size of a work-group in each dimension. Leave it out to let easycl choose. Options may be given
   * in its place.
   * @example
   * ```ts
   * blur.in(source).out(target).run([width, height], [16, 16]);
   * ```
   */
  run(global: readonly number[], local?: readonly number[] | RunOptions, options?: RunOptions): void {
    runCall(new KernelRequest(this.owner, this.kernel, this.takeLaunchCall(global, local, options)));
  }

  /**
   * Like `run1d`, but does not block. Returns an event to `await`, and any failure of the launch rejects it. Do not
   * read, change or transfer the launch's host arrays until the event settles.
   *
   * @example
   * ```ts
   * await square.in(x).out(y).run1dAsync(x.length);
   * ```
   */
  run1dAsync(global: number, local?: number | RunOptions, options?: RunOptions): CLEvent {
    return this.startRun(global, local, options);
  }

  /**
   * Like `run`, but does not block. Returns an event to `await`, and any failure of the launch rejects it. Do not read,
   * change or transfer the launch's host arrays until the event settles.
   */
  runAsync(global: readonly number[], local?: readonly number[] | RunOptions, options?: RunOptions): CLEvent {
    return this.startRun(global, local, options);
  }

  /** @internal */
  [INSPECT](): string {
    return formatInspect(this.constructor.name, this.kernel.signature, this.isDisposed && 'disposed');
  }

  /** @internal The arguments for one run. */
  protected abstract takeArguments(): readonly Argument[];

  /** @internal */
  private startRun(global: unknown, local: unknown, options: RunOptions | undefined): CLEvent {
    return CLEvent.attempt(() => {
      const call = snapshotOf(this.takeLaunchCall(global, local, options));
      return startCall(new KernelRequest(this.owner, this.kernel, call, [this.executable]));
    });
  }

  /** @internal Takes the pending arguments, and puts them together with the sizes and options of one launch. */
  takeLaunchCall(global: unknown, local: unknown, options: RunOptions | undefined): LaunchCall {
    this.assertAlive();
    const args = this.takeArguments();
    // The local size is optional, so options may stand in its place.
    if (options === undefined && typeof local === 'object' && local !== null && !('length' in local)) {
      options = local;
      local = undefined;
    }
    if (options !== undefined) checkRunOptions(this.name, options);
    return { args, global, local, options };
  }
}

function checkRunOptions(name: string, options: RunOptions): void {
  checkOptions(name, options, RUN_OPTIONS);
  const { label, checkLengths = true } = options;
  if (label !== undefined) checkString(`${name}: label`, label);
  if (typeof checkLengths !== 'boolean') throw invalid(`${name}: checkLengths`, 'true or false', checkLengths);
}
