import type { InputArgument, OutputArgument } from '../easycl/arguments/Argument';
import type { KernelParameter } from '../easycl/build/parameters';
import type { CLKernel } from '../easycl/CLProgram';
import { snapshotOf } from '../easycl/launch/LaunchCall';
import type { RunOptions } from '../easycl/Runnable';
import { checkOptions } from '../errors/checks';
import { pluralize, INSPECT, formatInspect } from '../errors/inspect';
import type { Struct } from '../layout/struct';
import type { TypeName } from '../layout/types';
import { GroupLaunch } from './GroupLaunch';
import { LastLaunch } from './LastLaunch';
import type { MemberKernel } from './MemberKernel';

/**
 * Options for a group's launch. There is no `queue` or `after`: a group uses queues of its own, and runs its launches
 * in the order of the calls.
 */
export type GroupRunOptions = Omit<RunOptions, 'queue' | 'after'>;

/**
 * A kernel that runs on all devices of a `DeviceGroup`. Give it its arguments in order, as with a `CLKernel`, then run
 * it. It takes values and host arrays, but no buffers, images or samplers, since those live on one device.
 */
export class GroupKernel implements Disposable {
  /** @internal The bundler renames a class that refers to itself. */
  static readonly name: string = 'GroupKernel';
  readonly #builds: readonly MemberKernel[];
  readonly #launchLock: unknown[];
  readonly #lastLaunch: LastLaunch;
  /** The first member's kernel, which collects and checks the arguments for all members. */
  readonly #chain: CLKernel;

  /** @internal */
  constructor(
    builds: readonly MemberKernel[],
    launchLock: unknown[],
    chain = builds[0]!.built,
    lastLaunch = new LastLaunch(),
  ) {
    this.#builds = builds;
    this.#launchLock = launchLock;
    this.#chain = chain;
    this.#lastLaunch = lastLaunch;
  }

  /** The kernel function's name. */
  get name(): string {
    return this.#chain.name;
  }

  /** The kernel's parameters, in order. */
  get parameters(): readonly KernelParameter[] {
    return this.#chain.parameters;
  }

  /**
   * Gives the next argument: a value, or a host array that the kernel reads.
   *
   * @param type - The OpenCL C type. It is needed only for a plain object that stands for a struct, and on drivers that
   * report no signatures.
   */
  in(value: InputArgument, type?: TypeName | Pick<Struct, 'declaration'>): this {
    return this.#withChain(this.#chain.in(value, type));
  }

  /** Gives the next argument: a host array that the kernel writes. An element that it skips keeps its value. */
  out(value: OutputArgument): this {
    return this.#withChain(this.#chain.out(value));
  }

  /** Gives the next argument: a host array that the kernel reads and writes. */
  inout(value: OutputArgument): this {
    return this.#withChain(this.#chain.inout(value));
  }

  /** Gives the next argument: local memory for `count` elements of the declared type, for each work-group. */
  local(count: number): this {
    return this.#withChain(this.#chain.local(count));
  }

  /** Gives all arguments at once, by parameter name. For a `local` pointer, give the number of elements. */
  args(values: Readonly<Record<string, InputArgument>>): this {
    return this.#withChain(this.#chain.args(values));
  }

  /**
   * Runs exactly `global` work-items over the group's devices, and returns with the results in the host arrays. If it
   * throws, no array has changed.
   *
   * @param local - The work-group size. It is chosen for you if left out, and the options may stand in its place.
   * @throws `EasyCLError`: `UNSUPPORTED` if the launch cannot be divided into independent parts, and `LIMIT_EXCEEDED`
   * if a part's arrays do not fit the devices.
   */
  run1d(global: number, local?: number | GroupRunOptions, options?: GroupRunOptions): void {
    this.#launch(global, local, options).run();
  }

  /** Like {@link GroupKernel.run1d}, in one to three dimensions. */
  run(global: readonly number[], local?: readonly number[] | GroupRunOptions, options?: GroupRunOptions): void {
    this.#launch(global, local, options).run();
  }

  /** Like {@link GroupKernel.run1d}, without blocking. Leave the host arrays alone until the promise settles. */
  async run1dAsync(global: number, local?: number | GroupRunOptions, options?: GroupRunOptions): Promise<void> {
    return this.#launch(global, local, options).runAsync();
  }

  /** Like {@link GroupKernel.run}, without blocking. Leave the host arrays alone until the promise settles. */
  async runAsync(
    global: readonly number[],
    local?: readonly number[] | GroupRunOptions,
    options?: GroupRunOptions,
  ): Promise<void> {
    return this.#launch(global, local, options).runAsync();
  }

  /** Frees the kernel on every device. Launches that have been started still finish. */
  dispose(): void {
    for (const { built } of this.#builds) built.dispose();
  }

  /** Calls `dispose`, for a `using` declaration. */
  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal */
  [INSPECT](): string {
    const signature = `${this.name}(${this.parameters.map(({ declaration }) => declaration).join(', ')})`;
    return formatInspect('GroupKernel', signature, `on ${pluralize(this.#builds.length, 'device')}`);
  }

  /** The first call of a chain returns a copy of the `CLKernel`, which needs a `GroupKernel` of its own around it. */
  #withChain(chain: CLKernel): this {
    if (chain === this.#chain) return this;
    // The copy also gets any properties that the user has set.
    return Object.assign(new GroupKernel(this.#builds, this.#launchLock, chain, this.#lastLaunch), this);
  }

  #launch(global: unknown, local: unknown, options: GroupRunOptions | undefined): GroupLaunch {
    const call = snapshotOf(this.#chain.takeLaunchCall(global, local, options));
    if (call.options) checkOptions(this.name, call.options, ['offset', 'roundUp', 'checkLengths', 'label', 'signal']);
    return new GroupLaunch(this.#builds, call, this.#lastLaunch, this.#launchLock);
  }
}
