import { CLBuffer } from '../wrappers/CLBuffer';
import { append, type ArgumentList, type Method, missingError } from './ArgumentList';
import type { Argument } from './arguments/Argument';
import type { DeviceKernel, KernelOwner } from './launch/DeviceKernel';

/**
 * Decides which arguments a run gets. The calls on a kernel can be read in two ways:
 *
 * - In sequence: every argument since the last run or error, whichever statement gave it.
 * - By chain: only the arguments of the chain `k.in(a).out(b)` that makes the call.
 *
 * A run takes the sequence if that is complete, and otherwise its chain. A call throws when it fits neither. A call that fits
 * only its chain shows that the sequence held an abandoned or unfinished chain. That is a conflict: the sequence starts again
 * empty, and chains that were under way then prefer their own arguments, since another chain's may now precede theirs.
 *
 * Usually the sequence is one chain, and both readings are the same list.
 */

/** @internal The arguments of one chain. */
export interface Chain extends ArgumentList {
  /** `separate`: it caused a conflict, and adds nothing more to the sequence. `over`: a run or an error has ended it. */
  state: 'open' | 'separate' | 'over';
  /** How many conflicts there had been when it began. */
  readonly conflictsBefore: number;
  /** Calls that fitted the sequence. They are checked against the chain only on demand, since a failed check is slow. */
  unchecked: [method: Method, value: unknown, type: unknown][] | undefined;
  /** Why one of those calls does not fit the chain. */
  error: unknown;
}

const NO_ARGUMENTS: Argument[] = [];

/** @internal */
export class PendingArguments {
  private sequence: Chain | undefined;
  /** The chains that have added to the sequence, unless the sequence is itself one of them. */
  private contributors: Chain[] | undefined;
  private conflicts = 0;
  /** Why the first call of a chain did not fit the sequence. It explains a later failure if that call was a whole statement. */
  private conflictError: unknown;

  constructor(
    private readonly owner: KernelOwner,
    private readonly kernel: DeviceKernel,
  ) {}

  /** Records a call that continues `current`, or starts a chain if that is over. Returns the chain. */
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

  /** The arguments for a run at the end of `chain`, or on the kernel itself. `types` gets their explicit types. */
  take(chain: Chain | undefined, types?: unknown[]): Argument[] {
    const isUsual = chain !== undefined && chain === this.sequence && this.isComplete(chain);
    const list = isUsual ? chain : this.choose(chain?.state === 'over' ? undefined : chain);
    const { args } = list;
    if (types) Object.assign(types, list.types);
    this.end(list);
    return args;
  }

  /** Ends `chain`, and empties the sequence unless that chain had left it. */
  end(chain?: Chain): void {
    if (chain?.state !== 'separate') this.sequence = this.contributors = undefined;
    this.conflictError = undefined;
    if (chain) close(chain);
  }

  private choose(chain: Chain | undefined): Chain {
    const sequence = chain?.state === 'separate' ? chain : (this.sequence ?? this.newChain());
    const prefersOwn = chain && chain !== sequence && (!this.isComplete(sequence) || this.sawConflict(chain));
    if (prefersOwn && isValid(chain) && this.isComplete(chain)) {
      this.conflicts++;
      return chain;
    }
    if (!this.isComplete(sequence)) {
      const error =
        (!chain && this.conflictError) || missingError(this.kernel, this.kernel.slots.slice(sequence.count));
      this.end(chain);
      throw error as Error;
    }
    if (chain !== sequence) {
      this.contributors?.forEach(close);
      if (chain) close(chain);
    }
    return sequence;
  }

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
      if (!isValid(chain)) throw this.sawConflict(chain) ? chain.error : error;
      this.end();
      this.conflicts++;
      if (isFirst) this.conflictError = error;
      chain.state = 'separate';
      return;
    }
    contributors.push(chain);
    // A vector or a struct is copied when it is checked, and the caller may change it afterwards.
    const takesComposite = slot?.parameter.kind === 'value' ? slot.numeric?.width !== 1 : type !== undefined;
    if (takesComposite && typeof value === 'object' && !(value instanceof CLBuffer)) isValid(chain);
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

/** Also drops the arguments, so that a chain which the user keeps does not keep them from the collector. */
function close(chain: Chain): void {
  chain.state = 'over';
  chain.args = NO_ARGUMENTS;
  chain.unchecked = undefined;
}

function isValid(chain: Chain): boolean {
  try {
    if (!chain.error) for (const call of chain.unchecked?.splice(0) ?? []) append(chain, ...call);
  } catch (error) {
    chain.error = error;
  }
  return !chain.error;
}
