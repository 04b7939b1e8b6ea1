import type { InputArgument, OutputArgument } from '../easycl/arguments/Argument';
import type { KernelParameter } from '../easycl/build/parameters';
import type { CLKernel } from '../easycl/CLProgram';
import { snapshotOf } from '../easycl/launch/LaunchCall';
import type { RunOptions } from '../easycl/Runnable';
import { checkOptions } from '../errors/checks';
import { counted, INSPECT, shown } from '../errors/inspect';
import type { Struct } from '../layout/struct';
import type { TypeName } from '../layout/types';
import { GroupLaunch } from './GroupLaunch';
import { LastLaunch } from './LastLaunch';
import type { MemberKernel } from './MemberKernel';

/** What a group's launches take. They use the members' own queues, in the order of the calls. */
export type GroupRunOptions = Omit<RunOptions, 'queue' | 'after'>;

/** A kernel of a `DeviceGroup`. It takes its arguments as a `CLKernel` does, and host arrays only. */
export class GroupKernel implements Disposable {
  /** @internal The bundler renames a class that refers to itself. */
  static readonly name: string = 'GroupKernel';
  readonly #builds: readonly MemberKernel[];
  readonly #turn: unknown[];
  readonly #lastLaunch: LastLaunch;
  /** The first member's kernel checks the arguments for all. */
  readonly #chain: CLKernel;

  /** @internal */
  constructor(
    builds: readonly MemberKernel[],
    turn: unknown[],
    chain = builds[0]!.built,
    lastLaunch = new LastLaunch(),
  ) {
    this.#builds = builds;
    this.#turn = turn;
    this.#chain = chain;
    this.#lastLaunch = lastLaunch;
  }

  get name(): string {
    return this.#chain.name;
  }

  get parameters(): readonly KernelParameter[] {
    return this.#chain.parameters;
  }

  in(value: InputArgument, type?: TypeName | Pick<Struct, 'declaration'>): this {
    return this.#following(this.#chain.in(value, type));
  }

  out(value: OutputArgument): this {
    return this.#following(this.#chain.out(value));
  }

  inout(value: OutputArgument): this {
    return this.#following(this.#chain.inout(value));
  }

  local(count: number): this {
    return this.#following(this.#chain.local(count));
  }

  args(values: Readonly<Record<string, InputArgument>>): this {
    return this.#following(this.#chain.args(values));
  }

  /** Runs exactly `global` work-items over the group's devices. If it throws, no array has changed. */
  run1d(global: number, local?: number | GroupRunOptions, options?: GroupRunOptions): void {
    this.#launch(global, local, options).run();
  }

  run(global: readonly number[], local?: readonly number[] | GroupRunOptions, options?: GroupRunOptions): void {
    this.#launch(global, local, options).run();
  }

  /** `run1d` without blocking. Host arrays belong to the run until it settles. */
  async run1dAsync(global: number, local?: number | GroupRunOptions, options?: GroupRunOptions): Promise<void> {
    return this.#launch(global, local, options).runAsync();
  }

  async runAsync(
    global: readonly number[],
    local?: readonly number[] | GroupRunOptions,
    options?: GroupRunOptions,
  ): Promise<void> {
    return this.#launch(global, local, options).runAsync();
  }

  dispose(): void {
    for (const { built } of this.#builds) built.dispose();
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal */
  [INSPECT](): string {
    const signature = `${this.name}(${this.parameters.map(({ declaration }) => declaration).join(', ')})`;
    return shown('GroupKernel', signature, `on ${counted(this.#builds.length, 'device')}`);
  }

  #following(chain: CLKernel): this {
    if (chain === this.#chain) return this;
    // The copy also gets any properties that the user has set.
    return Object.assign(new GroupKernel(this.#builds, this.#turn, chain, this.#lastLaunch), this);
  }

  #launch(global: unknown, local: unknown, options: GroupRunOptions | undefined): GroupLaunch {
    const call = snapshotOf(this.#chain.callOf(global, local, options));
    if (call.options) checkOptions(this.name, call.options, ['offset', 'roundUp', 'checkLengths', 'label', 'signal']);
    return new GroupLaunch(this.#builds, call, this.#lastLaunch, this.#turn);
  }
}
