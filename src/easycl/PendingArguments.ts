import { CLBuffer } from '../wrappers/CLBuffer';
import { append, type ArgumentList, type Method, missingArgumentsError } from './ArgumentList';
import type { Argument } from './arguments/Argument';
import type { DeviceKernel, KernelOwner } from './launch/DeviceKernel';

/*
 * Decides which arguments a run gets. Users write both `k.in(a).out(b).run1d(n)` and `k.in(a); k.out(b); k.run1d(n)`, and
 * may abandon a chain or interleave two of them. So each argument is recorded in two lists:
 *
 * - The sequence: every argument given to the kernel since the last run or error, whichever statement gave it.
 * - The chain: only the arguments of the expression `k.in(a).out(b)` that the call belongs to.
 *
 * A run uses the sequence if the sequence is complete, and otherwise its own chain. A call throws if its argument fits neither
 * list. If the argument fits only the chain, the sequence must have held an abandoned or unfinished chain. We call that a
 * conflict. The sequence then starts again empty. Chains that began before the conflict prefer their own arguments from then
 * on, because the sequence may now hold another chain's arguments ahead of theirs.
 *
 * Usually there is just one chain, and the two lists are the same object.
 */

/** @internal The arguments of one chain. */
export interface Chain extends ArgumentList {
  /**
   * `separate`: the chain caused a conflict, and adds nothing more to the sequence. `over`: a run or an error has ended
   * it.
   */
  state: 'open' | 'separate' | 'over';
  /** The kernel's count of conflicts when this chain began. */
  readonly conflictsBefore: number;
  /**
   * Calls that fitted the sequence, and are not yet in `args`. They are checked against the chain only when the chain
   * is needed, because a check that fails is slow.
   */
  unchecked: [method: Method, value: unknown, type: unknown][] | undefined;
  /** The error from an `unchecked` call that turned out not to fit the chain. */
  error: unknown;
}

const NO_ARGUMENTS: Argument[] = [];

/** @internal */
export class PendingArguments {
  private sequence: Chain | undefined;
  /** The chains that have added to the sequence. Undefined while the sequence is the same object as its only chain. */
  private contributors: Chain[] | undefined;
  private conflicts = 0;
  /**
   * Why the first call of a chain did not fit the sequence. If the user was giving one argument per statement, this is
   * the real mistake, so it is thrown in place of the next error.
   */
  private conflictError: unknown;

  constructor(
    private readonly owner: KernelOwner,
    private readonly kernel: DeviceKernel,
  ) {}

  /**
   * Records an argument. It continues the chain `current`, or starts a new chain if `current` has ended. Returns the
   * chain.
   */
  add(current: Chain | undefined, method: Method, value: unknown, type: unknown): Chain {
    const isFirst = current === undefined || current.state === 'over';
    const chain = isFirst ? this.newChain() : current;
    if (isFirst) this.sequence ??= chain;
    else this.conflictError = undefined;
    try {
      if (chain === this.sequence || chain.state === 'separate') append(chain, method, value, type);
      else this.addToBoth(chain, isFirst, method, value, type);
      return chain;
    } catch (error) {
      const thrown = this.conflictError ?? error;
      this.end(chain);
      throw thrown;
    }
  }

  /**
   * Removes and returns the arguments for a run. `chain` is undefined if the run is called on the kernel itself. The
   * arguments' explicit types are copied into `types`.
   */
  take(chain: Chain | undefined, types?: unknown[]): Argument[] {
    const isOnlyChain = chain !== undefined && chain === this.sequence && this.isComplete(chain);
    const list = isOnlyChain ? chain : this.choose(chain?.state === 'over' ? undefined : chain);
    const { args } = list;
    if (types) Object.assign(types, list.types);
    this.end(list);
    return args;
  }

  /** Ends `chain`. Also empties the sequence, unless a conflict has separated the chain from it. */
  end(chain?: Chain): void {
    if (chain?.state !== 'separate') this.sequence = this.contributors = undefined;
    this.conflictError = undefined;
    if (chain) close(chain);
  }

  /** Picks the chain or the sequence for a run. Throws if neither has all the arguments. */
  private choose(chain: Chain | undefined): Chain {
    const sequence = chain?.state === 'separate' ? chain : (this.sequence ?? this.newChain());
    const prefersOwn = chain && chain !== sequence && (!this.isComplete(sequence) || this.sawConflict(chain));
    if (prefersOwn && checkDeferredCalls(chain) && this.isComplete(chain)) {
      this.conflicts++;
      return chain;
    }
    if (!this.isComplete(sequence)) {
      const error =
        (!chain && this.conflictError) || missingArgumentsError(this.kernel, this.kernel.slots.slice(sequence.count));
      this.end(chain);
      throw error as Error;
    }
    if (chain !== sequence) {
      this.contributors?.forEach(close);
      if (chain) close(chain);
    }
    return sequence;
  }

  /** Adds an argument to the sequence, and records it in `chain` to be checked later. */
  private addToBoth(chain: Chain, isFirst: boolean, method: Method, value: unknown, type: unknown): void {
    const slot = this.kernel.slots[chain.count + (chain.unchecked?.length ?? 0)];
    if (chain.unchecked) chain.unchecked.push([method, value, type]);
    else chain.unchecked = [[method, value, type]];
    if (!this.contributors) {
      // The sequence becomes a list of its own, so that it can grow without changing the chain that began it.
      const first = this.sequence;
      this.sequence = this.newChain(first);
      this.contributors = first?.count ? [first] : [];
    }
    const { contributors } = this;
    try {
      append(this.sequence!, method, value, type);
    } catch (error) {
      if (!checkDeferredCalls(chain)) throw this.sawConflict(chain) ? chain.error : error;
      this.end();
      this.conflicts++;
      if (isFirst) this.conflictError = error;
      chain.state = 'separate';
      return;
    }
    contributors.push(chain);
    // Checking a vector or a struct copies it. Do that now, because the caller may change the object afterwards.
    const takesComposite = slot?.parameter.kind === 'value' ? slot.numeric?.width !== 1 : type !== undefined;
    if (takesComposite && typeof value === 'object' && !(value instanceof CLBuffer)) checkDeferredCalls(chain);
  }

  private newChain(start?: Chain): Chain {
    const { owner, kernel } = this;
    return {
      owner,
      kernel,
      args: start ? start.args.slice() : new Array<Argument>(kernel.slots.length),
      count: start?.count ?? 0,
      types: start?.types?.slice(),
      state: 'open',
      conflictsBefore: this.conflicts,
      unchecked: undefined,
      error: undefined,
    };
  }

  private isComplete(chain: Chain): boolean {
    return chain.count === this.kernel.slots.length;
  }

  private sawConflict(chain: Chain): boolean {
    return chain.conflictsBefore !== this.conflicts;
  }
}

/** Ends a chain and drops its arguments, so that they can be garbage-collected even if the user keeps the chain. */
function close(chain: Chain): void {
  chain.state = 'over';
  chain.args = NO_ARGUMENTS;
  chain.unchecked = undefined;
}

/** Checks the chain's `unchecked` calls and moves them into its arguments. Returns whether they all fit. */
function checkDeferredCalls(chain: Chain): boolean {
  try {
    if (!chain.error) for (const call of chain.unchecked?.splice(0) ?? []) append(chain, ...call);
  } catch (error) {
    chain.error = error;
  }
  return !chain.error;
}
