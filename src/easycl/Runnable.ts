import { CLEvent } from '../commands/CLEvent';
import { COMMAND_OPTIONS, type CommandOptions } from '../commands/CLQueue';
import type { Submission } from '../commands/Submission';
import { type Request, runCall, startCall } from '../commands/submit';
import type { Use } from '../commands/tracker';
import { checkOptions, checkString, invalid } from '../errors/checks';
import { INSPECT, shown } from '../errors/inspect';
import type { Argument } from './arguments/Argument';
import type { Executable } from './build/Executable';
import type { KernelParameter } from './build/parameters';
import { DeviceKernel, type KernelOwner } from './launch/DeviceKernel';
import { type LaunchCall, snapshotOf, usesOf } from './launch/LaunchCall';
import { ProgramHolder } from './ProgramHolder';

export interface RunOptions extends CommandOptions {
  /** The first global id, for each dimension. */
  readonly offset?: number | readonly number[];
  /** Rounds the global size up to whole work-groups. The kernel must then check its bounds. */
  readonly roundUp?: boolean;
  /** `false` runs the kernel even if it surely goes outside an array, and with no guard bytes. */
  readonly checkLengths?: boolean;
  /** Groups this launch in the profile. */
  readonly label?: string;
}

const RUN_OPTIONS = ['offset', 'roundUp', 'checkLengths', 'label', ...COMMAND_OPTIONS];

/** One run, for the queue. It is a class so that a loop of launches makes no closures. */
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

/** The ways to run a kernel that has its arguments. */
export abstract class Runnable extends ProgramHolder {
  /** @internal */
  protected readonly owner: KernelOwner;
  /** @internal */
  protected readonly kernel: DeviceKernel;

  /** @internal */
  constructor(owner: KernelOwner, executable: Executable, name: string) {
    // First, so that an unknown name takes no hold.
    const kernel = DeviceKernel.of(executable, name);
    super(executable, `The kernel ${name}`);
    this.owner = owner;
    this.kernel = kernel;
  }

  get name(): string {
    return this.kernel.description.name;
  }

  get parameters(): readonly KernelParameter[] {
    return this.kernel.slots.map(({ parameter }) => parameter);
  }

  /** Runs exactly `global` work-items. It returns with the results in any host arrays; otherwise it does not wait. */
  run1d(global: number, local?: number | RunOptions, options?: RunOptions): void {
    runCall(new KernelRequest(this.owner, this.kernel, this.callOf(global, local, options)));
  }

  /** `run1d` in one to three dimensions. */
  run(global: readonly number[], local?: readonly number[] | RunOptions, options?: RunOptions): void {
    runCall(new KernelRequest(this.owner, this.kernel, this.callOf(global, local, options)));
  }

  /** `run1d` without blocking. Host arrays belong to the run until it settles. */
  run1dAsync(global: number, local?: number | RunOptions, options?: RunOptions): CLEvent {
    return this.startRun(global, local, options);
  }

  /** `run` without blocking. Host arrays belong to the run until it settles. */
  runAsync(global: readonly number[], local?: readonly number[] | RunOptions, options?: RunOptions): CLEvent {
    return this.startRun(global, local, options);
  }

  /** @internal */
  [INSPECT](): string {
    return shown(this.constructor.name, this.kernel.signature, this.isDisposed && 'disposed');
  }

  /** @internal The arguments for one run. */
  protected abstract takeArguments(): readonly Argument[];

  /** @internal */
  private startRun(global: unknown, local: unknown, options: RunOptions | undefined): CLEvent {
    return CLEvent.attempt(() => {
      const call = snapshotOf(this.callOf(global, local, options));
      return startCall(new KernelRequest(this.owner, this.kernel, call, [this.executable]));
    });
  }

  /** @internal Takes the arguments for one run. */
  callOf(global: unknown, local: unknown, options: RunOptions | undefined): LaunchCall {
    this.assertAlive();
    const args = this.takeArguments();
    // The local size is optional, so options may stand in its place.
    if (options === undefined && typeof local === 'object' && local !== null && !('length' in local)) {
      [options, local] = [local, undefined];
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
