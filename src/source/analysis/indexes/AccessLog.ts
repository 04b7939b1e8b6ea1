// Records a kernel's reads and writes as the trace finds them. It also tracks which reads affect a write, since a
// launch is not refused for an out-of-bounds read whose value is discarded.

import { Unreadable } from '../../text/Unreadable';
import { type IndexedAccess, type Indexes, operandsOf, type Term, dependenciesOf } from './Term';
import { FALSE, type TermList, TRUE, ZERO } from './TermList';

type Entry = { -readonly [Key in keyof IndexedAccess]: IndexedAccess[Key] };

/** A memory read that some value depends on. */
export interface Read {
  readonly entry: Entry;
  /** The condition under which the read was made and the value depends on it. */
  readonly when: number;
  /** Whether the value is exactly what was loaded, so that its members and lanes correspond to parts of the memory. */
  readonly isUnmodified: boolean;
}

/** The trace stops after this many accesses, which bounds the work of checking a launch. */
const MAX_ACCESSES = 512;
/** How many parts of a write's condition are searched for reads. */
const MAX_CONJUNCTS = 32;
/** Accesses to fixed-length arrays have their own limit, so that they never crowd out accesses to arguments. */
const MAX_ARRAY_ACCESSES = 128;
/** A stored value with more terms than this is not kept. */
const MAX_STORED_TERMS = 32;

export class AccessLog {
  private readonly entries: Entry[] = [];
  /** The latest entry for each location, kind and phase of access, so that a repeated access can be merged into it. */
  private readonly latest = new Map<string, Entry>();
  /** For each condition, the reads that it was computed from. */
  private readonly readsByCondition = new Map<number, readonly Read[]>();

  /** The phase that new accesses get. See `IndexedAccess.phase`. */
  phase: number | undefined = 0;
  /** How many atomic functions have been called. */
  atomicCount = 0;

  private arrayAccesses = 0;

  constructor(
    private readonly termList: TermList,
    private readonly parameterCount: number,
  ) {}

  /** Records an access. It is merged into an earlier one at the same location if their conditions combine simply. */
  add(access: Omit<IndexedAccess, 'countsWhen'>): Entry {
    const key = [access.parameter, access.writes, access.offset, access.bytes, access.phase].join();
    let entry = this.latest.get(key);
    const when = entry && this.termList.simplifiedOr(entry.when, access.when);
    if (entry && when !== undefined) {
      // The stored value is known only from an access whose own condition is the whole merged condition.
      const covering = [entry, access].filter((each) => each.when === when);
      if (access.writes) {
        entry.stored = covering.find(({ stored }) => stored !== undefined)?.stored;
        entry.loads = [...new Set(covering.flatMap(({ loads }) => loads ?? []))];
        entry.isPadded ||= access.isPadded;
      }
      entry.when = when;
    } else {
      entry = { ...access, countsWhen: FALSE };
      if (access.parameter >= this.parameterCount) {
        if (this.arrayAccesses === MAX_ARRAY_ACCESSES) return entry;
        this.arrayAccesses++;
      } else if (this.entries.length - this.arrayAccesses === MAX_ACCESSES)
        throw new Unreadable('has too many accesses');
      this.entries.push(entry);
      this.latest.set(key, entry);
    }
    if (entry.writes) entry.countsWhen = entry.when;
    return entry;
  }

  /** Starts a new phase, after a call that may be a barrier. */
  barrier(): void {
    if (this.phase !== undefined) this.phase++;
  }

  /**
   * What is certain about a value that is stored under the condition `when`. `term` is the value's term, if it has one.
   */
  describeStoredValue(
    term: number | undefined,
    reads: readonly Read[],
    when: number,
  ): Pick<IndexedAccess, 'stored' | 'loads'> {
    const certain = reads.filter((read) => this.termList.implies(when, read.when));
    return {
      stored: term !== undefined && this.isShortFormula(term) ? term : undefined,
      loads: [...new Set(certain.map(({ entry }) => this.entries.indexOf(entry)))].filter((at) => at >= 0),
    };
  }

  private isShortFormula(root: number): boolean {
    const found = new Set([root]);
    for (const index of found) {
      const term = this.termList.terms[index]!;
      if (term[0] === 'unknown' || found.size > MAX_STORED_TERMS) return false;
      for (const operand of operandsOf(term)) found.add(operand);
    }
    return true;
  }

  /** A dummy read. Put into a variable's value, it shows whether a later value still depends on that one. */
  markerRead(): Read {
    const entry = {
      parameter: -1,
      writes: false,
      offset: ZERO,
      bytes: 0,
      when: FALSE,
      countsWhen: FALSE,
      place: '',
      text: '',
    };
    return { entry, when: FALSE, isUnmodified: false };
  }

  /**
   * Narrows a value's reads to those of one member or lane. Reads that went through arithmetic are dropped, since they
   * may have affected only other parts.
   */
  partOf(reads: readonly Read[], start: number | undefined, bytes: number | undefined): Read[] {
    if (start === undefined || bytes === undefined) return [];
    return reads.flatMap(({ entry, when, isUnmodified }) => {
      // The last lane of `vload3(i, x).hi` is not loaded.
      if (!isUnmodified || start >= entry.bytes) return [];
      const offset = this.termList.apply('add', entry.offset, this.termList.constant(start));
      return {
        entry: this.add({ ...entry, offset, bytes: Math.min(bytes, entry.bytes - start), when }),
        when,
        isUnmodified,
      };
    });
  }

  /** Records that `condition`, and so its negation, was computed from `reads`. */
  recordCondition(condition: number, reads: readonly Read[]): void {
    if (reads.length === 0 || this.termList.terms[condition]![0] === 'and') return;
    for (const each of [condition, this.termList.not(condition)]) this.readsByCondition.set(each, reads);
  }

  /**
   * Marks the reads that affect a write made under the condition `when`: the `reads` of its value and address, and the
   * reads that its condition was computed from.
   */
  markReadsUsed(reads: readonly Read[], when: number): void {
    const { termList } = this;
    const markUsed = (usedReads: readonly Read[], condition: number): void => {
      for (const { entry, when } of usedReads)
        entry.countsWhen = termList.or(entry.countsWhen, termList.and(condition, when));
    };
    markUsed(reads, when);
    const conjuncts = termList.conjuncts(when, MAX_CONJUNCTS);
    for (const conjunct of conjuncts.filter((each) => this.readsByCondition.has(each))) {
      const others = conjuncts.filter((each) => each !== conjunct);
      markUsed(
        this.readsByCondition.get(conjunct)!,
        others.reduce((all, each) => termList.and(all, each), TRUE),
      );
    }
  }

  /** The final result: the accesses, and only the terms that they need, renumbered. */
  compact(): Pick<Indexes, 'terms' | 'accesses'> {
    const { terms } = this.termList;
    const roots = this.entries.flatMap(({ offset, when, countsWhen, stored }) => [
      offset,
      when,
      countsWhen,
      stored ?? ZERO,
    ]);
    const kept = dependenciesOf(terms, [FALSE, TRUE, ...roots]);
    const newIndexes = new Map(kept.map((old, index) => [old, index]));
    const renumber = (old: number): number => newIndexes.get(old)!;
    return {
      terms: kept.map((old) => {
        const [kind, ...fields] = terms[old]!;
        const operands = operandsOf(terms[old]!).map(renumber);
        return [kind, ...operands, ...fields.slice(operands.length)] as unknown as Term;
      }),
      accesses: this.entries.map((entry) => ({
        ...entry,
        offset: renumber(entry.offset),
        when: renumber(entry.when),
        countsWhen: renumber(entry.countsWhen),
        stored: entry.stored && renumber(entry.stored),
      })),
    };
  }
}
