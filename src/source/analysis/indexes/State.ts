// The state of the symbolic execution: the value of each variable, and the path condition, which is the condition under
// which a work-item reaches the current statement. Each `number` for an offset or a condition is a term's index.

import type { Variable } from '../../syntax/tree';
import type { Budget } from '../../text/Unreadable';
import type { Read } from './AccessLog';
import { FALSE, type TermList, TRUE } from './TermList';

/** A byte in a parameter's memory or in a fixed-length array. `parameter` is numbered as in `IndexedAccess`. */
export interface Address {
  readonly parameter: number;
  readonly offset: number;
  /** For a pointer that may be null, the condition under which it is not. */
  readonly when?: number;
}

/** Where a pointer points. `untracked` is some variable of the kernel's own, whose accesses are not recorded. */
export type Target = Address | 'untracked' | 'null';

/** What is known of a value. A pointer with no `target` could point anywhere. */
export interface Value {
  /** An integer's term, or one for each lane of a vector of them. */
  readonly terms?: readonly number[];
  /** For a float, the term of the integer that it was converted from. */
  readonly integer?: number;
  readonly target?: Target;
  /** For a struct, the part of an argument that it is a copy of. */
  readonly copyOf?: Address;
  /** The memory reads that the value depends on. */
  readonly reads: readonly Read[];
}

export const UNKNOWN: Value = { reads: [] };

/** A value keeps track of at most this many reads. */
const MAX_READS = 64;

/** The reads of a value that is computed from `values`. */
export function readsOf(...values: readonly Value[]): Read[] {
  if (values.every(({ reads }) => reads.length === 0)) return [];
  const all = new Set<Read>();
  for (const { reads } of values) for (const read of reads) all.add(read);
  return [...all].slice(0, MAX_READS).map((read) => (read.isUnmodified ? { ...read, isUnmodified: false } : read));
}

export class State {
  /** The path condition, from the start of the current function. */
  path = TRUE;
  /** The condition under which the current function was called. */
  callerPath = TRUE;
  private readonly values = new Map<Variable, Value>();
  /** Inside a branch, the earlier values of the variables that the branch has changed. */
  private undo: Map<Variable, Value | undefined> | undefined;

  constructor(
    private readonly termList: TermList,
    private readonly budget: Budget,
    /** A pointer to a fixed-length array may be treated as `untracked`, since that loses only a bounds check. */
    private readonly isFixedArray: (address: Address) => boolean,
  ) {}

  /** The whole path condition, from the start of the kernel. */
  get when(): number {
    return this.termList.and(this.callerPath, this.path);
  }

  get(variable: Variable): Value | undefined {
    return this.values.get(variable);
  }

  set(variable: Variable, value: Value): void {
    this.budget.spend();
    if (this.undo && !this.undo.has(variable)) this.undo.set(variable, this.values.get(variable));
    this.values.set(variable, value);
  }

  /** Adds `condition` to the path condition. */
  assume(condition: number): void {
    this.path = this.termList.and(this.path, condition);
  }

  /** Runs both branches from the current state, then merges their variables and their results. */
  branch(condition: number, ifSo: () => Value | void, ifNot: () => Value | void): Value {
    const a = this.runBranch(condition, ifSo);
    const b = this.runBranch(this.termList.not(condition), ifNot);
    // If one branch never reaches its end, as after a `return`, the values come from the other.
    let selector = condition;
    if (a.path === FALSE) selector = FALSE;
    else if (b.path === FALSE) selector = TRUE;
    for (const variable of new Set([...a.changed.keys(), ...b.changed.keys()])) {
      const old = this.get(variable);
      if (old)
        this.set(variable, this.choose(selector, a.changed.get(variable) ?? old, b.changed.get(variable) ?? old));
    }
    if (!a.alwaysFinishes || !b.alwaysFinishes) this.path = this.termList.or(a.path, b.path);
    return this.choose(selector, a.value, b.value);
  }

  /** The value of `condition ? a : b`. */
  choose(condition: number, a: Value, b: Value): Value {
    if (condition === FALSE) return b;
    if (condition === TRUE || a === b) return a;
    const { termList } = this;
    const hasTerms = a.terms && a.terms.length === b.terms?.length;
    const reads = [
      ...a.reads.map((read) => (b.reads.includes(read) ? read : this.onlyIf(condition, read))),
      ...b.reads.filter((read) => !a.reads.includes(read)).map((read) => this.onlyIf(termList.not(condition), read)),
    ];
    return {
      terms: hasTerms ? a.terms.map((term, lane) => termList.choose(condition, term, b.terms![lane]!)) : undefined,
      target: a.target && b.target && this.chooseTarget(condition, a.target, b.target),
      reads: reads.slice(0, MAX_READS),
    };
  }

  /** `read`, limited to the cases in which `condition` holds. */
  onlyIf(condition: number, read: Read): Read {
    const when = this.termList.and(read.when, condition);
    return when === read.when && read.when !== FALSE ? read : { ...read, when };
  }

  private chooseTarget(condition: number, a: Target, b: Target): Target | undefined {
    const { termList } = this;
    if (a === b) return a;
    if (a === 'null') return this.chooseTarget(termList.not(condition), b, a);
    if (b === 'null') return a === 'untracked' ? a : { ...a, when: termList.and(a.when ?? TRUE, condition) };
    if (a === 'untracked' || b === 'untracked' || a.parameter !== b.parameter)
      return [a, b].every((each) => each === 'untracked' || this.isFixedArray(each)) ? 'untracked' : undefined;
    const when = termList.choose(condition, a.when ?? TRUE, b.when ?? TRUE);
    return { parameter: a.parameter, offset: termList.choose(condition, a.offset, b.offset), when };
  }

  /** Runs one branch, and then restores the state. Returns what the branch changed. */
  private runBranch(condition: number, run: () => Value | void) {
    const { path: before, undo: outer, values } = this;
    const undo = new Map<Variable, Value | undefined>();
    this.undo = undo;
    this.assume(condition);
    const entryPath = this.path;
    const value = (entryPath !== FALSE && run()) || UNKNOWN;
    const { path } = this;
    const changed = new Map<Variable, Value>();
    for (const [variable, old] of undo) {
      changed.set(variable, values.get(variable)!);
      if (old) values.set(variable, old);
      else values.delete(variable);
    }
    this.path = before;
    this.undo = outer;
    return { value, path, changed, alwaysFinishes: path === entryPath };
  }
}
