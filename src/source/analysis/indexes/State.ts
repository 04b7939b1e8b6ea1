import type { Variable } from '../../syntax/tree';
import type { Budget } from '../../text/Unreadable';
import type { Read } from './AccessLog';
import { FALSE, type TermList, TRUE } from './TermList';

/** A byte of a parameter's memory, or of one of the `Objects`. */
export interface Address {
  readonly parameter: number;
  readonly offset: number;
  /** For a pointer that may be null instead, the condition for its pointing here. */
  readonly when?: number;
}

/** Where a pointer points. `own` is some variable of the kernel's that is not followed. */
export type Target = Address | 'own' | 'null';

/** What is known of a value. A pointer with no target could be any. */
export interface Value {
  /** An integer's term, or one for each lane of a vector of them. */
  readonly terms?: readonly number[];
  /** For a float, the term of the integer that it was converted from. */
  readonly integer?: number;
  readonly target?: Target;
  /** For a struct, the part of an argument that it is a copy of. */
  readonly copyOf?: Address;
  readonly reads: readonly Read[];
}

export const UNKNOWN: Value = { reads: [] };

const MAX_READS = 64;

/** The reads of a value that is computed from `values`. */
export function readsOf(...values: readonly Value[]): Read[] {
  if (values.every(({ reads }) => reads.length === 0)) return [];
  const all = new Set<Read>();
  for (const { reads } of values) for (const read of reads) all.add(read);
  return [...all].slice(0, MAX_READS).map((read) => (read.isWhole ? { ...read, isWhole: false } : read));
}

/** One work-item's way through a kernel: its variables, and the condition for its being here. */
export class State {
  /** The condition since the start of the function that is running. */
  path = TRUE;
  /** The condition for that function's call. */
  outerPath = TRUE;
  private readonly values = new Map<Variable, Value>();
  /** For the open arm of a branch, what the variables that it changed were before. */
  private undo: Map<Variable, Value | undefined> | undefined;

  constructor(
    private readonly list: TermList,
    private readonly budget: Budget,
    /** Whether nothing but a bounds check is lost if an address is taken as `own`. */
    private readonly isFixedArray: (address: Address) => boolean,
  ) {}

  get when(): number {
    return this.list.both(this.outerPath, this.path);
  }

  get(variable: Variable): Value | undefined {
    return this.values.get(variable);
  }

  set(variable: Variable, value: Value): void {
    this.budget.spend();
    if (this.undo && !this.undo.has(variable)) this.undo.set(variable, this.values.get(variable));
    this.values.set(variable, value);
  }

  /** Takes in that only work-items for which `condition` holds go on. */
  require(condition: number): void {
    this.path = this.list.both(this.path, condition);
  }

  /** Runs both arms from here, and joins their variables and their results. */
  branch(condition: number, ifSo: () => Value | void, ifNot: () => Value | void): Value {
    const a = this.arm(condition, ifSo);
    const b = this.arm(this.list.not(condition), ifNot);
    const deciding = a.path === FALSE ? FALSE : b.path === FALSE ? TRUE : condition;
    for (const variable of new Set([...a.changed.keys(), ...b.changed.keys()])) {
      const old = this.get(variable);
      if (old)
        this.set(variable, this.choose(deciding, a.changed.get(variable) ?? old, b.changed.get(variable) ?? old));
    }
    if (!a.isWhole || !b.isWhole) this.path = this.list.either(a.path, b.path);
    return this.choose(deciding, a.value, b.value);
  }

  choose(condition: number, a: Value, b: Value): Value {
    if (a === b || condition <= TRUE) return condition === FALSE ? b : a;
    const { list } = this;
    const hasTerms = a.terms && a.terms.length === b.terms?.length;
    const reads = [
      ...a.reads.map((read) => (b.reads.includes(read) ? read : this.onlyIf(condition, read))),
      ...b.reads.filter((read) => !a.reads.includes(read)).map((read) => this.onlyIf(list.not(condition), read)),
    ];
    return {
      terms: hasTerms ? a.terms.map((term, lane) => list.choose(condition, term, b.terms![lane]!)) : undefined,
      target: a.target && b.target && this.chooseTarget(condition, a.target, b.target),
      reads: reads.slice(0, MAX_READS),
    };
  }

  onlyIf(condition: number, read: Read): Read {
    const when = this.list.both(read.when, condition);
    return when === read.when && read.when !== FALSE ? read : { ...read, when };
  }

  private chooseTarget(condition: number, a: Target, b: Target): Target | undefined {
    const { list } = this;
    if (a === b) return a;
    if (a === 'null') return this.chooseTarget(list.not(condition), b, a);
    if (b === 'null') return a === 'own' ? a : { ...a, when: list.both(a.when ?? TRUE, condition) };
    if (a === 'own' || b === 'own' || a.parameter !== b.parameter)
      return [a, b].every((each) => each === 'own' || this.isFixedArray(each)) ? 'own' : undefined;
    const when = list.choose(condition, a.when ?? TRUE, b.when ?? TRUE);
    return { parameter: a.parameter, offset: list.choose(condition, a.offset, b.offset), when };
  }

  private arm(condition: number, run: () => Value | void) {
    const { path: before, undo: outer, values } = this;
    const undo = (this.undo = new Map<Variable, Value | undefined>());
    this.require(condition);
    const entry = this.path;
    const value = (entry !== FALSE && run()) || UNKNOWN;
    const { path } = this;
    const changed = new Map<Variable, Value>();
    for (const [variable, old] of undo) {
      changed.set(variable, values.get(variable)!);
      if (old) values.set(variable, old);
      else values.delete(variable);
    }
    [this.path, this.undo] = [before, outer];
    return { value, path, changed, isWhole: path === entry };
  }
}
