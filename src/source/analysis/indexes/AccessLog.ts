import { Unreadable } from '../../text/Unreadable';
import { type IndexedAccess, type Indexes, operandsOf, type Term, termsBehind } from './Term';
import { FALSE, type TermList, TRUE, ZERO } from './TermList';

type Entry = { -readonly [Key in keyof IndexedAccess]: IndexedAccess[Key] };

/** A read whose value is, or went into, some other value. */
export interface Read {
  readonly entry: Entry;
  /** When it was made, and its value got this far. */
  readonly when: number;
  /** Whether the value is just what was loaded, so that a part of it is a part of the memory. */
  readonly isWhole: boolean;
}

/** Past these, accesses are not checked. They bound what a launch has to work through. */
const [MAX_ACCESSES, MAX_CONJUNCTS] = [512, 32];
/** Those of fixed arrays are counted apart, so that they never crowd out an argument's. */
const MAX_ARRAY_ACCESSES = 128;
/** A stored value with more terms than this is not kept. */
const MAX_STORED_TERMS = 32;

/** The accesses of one kernel, and which of its reads reach a write. */
export class AccessLog {
  private readonly entries: Entry[] = [];
  private readonly latest = new Map<string, Entry>();
  /** For a condition, the reads that it was made from. */
  private readonly deciders = new Map<number, readonly Read[]>();

  /** That of the accesses to come. */
  phase: number | undefined = 0;
  /** How many atomic functions have been called. */
  atomics = 0;

  private arrayAccesses = 0;

  constructor(
    private readonly list: TermList,
    private readonly parameterCount: number,
  ) {}

  add(access: Omit<IndexedAccess, 'countsWhen'>): Entry {
    const key = [access.parameter, access.writes, access.offset, access.bytes, access.phase].join();
    let entry = this.latest.get(key);
    const when = entry && this.list.plainEither(entry.when, access.when);
    if (entry && when !== undefined) {
      // What is stored is known only from an access that is made whenever either is.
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

  /** Takes in a call that may make work-items wait for each other. */
  barrier(): void {
    if (this.phase !== undefined) this.phase++;
  }

  /** What is sure of a value that is stored `when`. `term` is its own, if it has one. */
  contentsOf(term: number | undefined, reads: readonly Read[], when: number): Pick<IndexedAccess, 'stored' | 'loads'> {
    const sure = reads.filter((read) => this.list.implies(when, read.when));
    return {
      stored: term !== undefined && this.isShortFormula(term) ? term : undefined,
      loads: [...new Set(sure.map(({ entry }) => this.entries.indexOf(entry)))].filter((at) => at >= 0),
    };
  }

  private isShortFormula(root: number): boolean {
    const found = new Set([root]);
    for (const place of found) {
      const term = this.list.terms[place]!;
      if (term[0] === 'unknown' || found.size > MAX_STORED_TERMS) return false;
      for (const operand of operandsOf(term)) found.add(operand);
    }
    return true;
  }

  /** A read of nothing, to follow a value by. */
  marker(): Read {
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
    return { entry, when: FALSE, isWhole: false };
  }

  /** The reads that a member or a lane of a value comes from. Those that were computed with may be in any other part. */
  partOf(reads: readonly Read[], start: number | undefined, bytes: number | undefined): Read[] {
    if (start === undefined || bytes === undefined) return [];
    return reads.flatMap(({ entry, when, isWhole }) => {
      // The last lane of `vload3(i, x).hi` is not loaded.
      if (!isWhole || start >= entry.bytes) return [];
      const offset = this.list.apply('add', entry.offset, this.list.constant(start));
      return {
        entry: this.add({ ...entry, offset, bytes: Math.min(bytes, entry.bytes - start), when }),
        when,
        isWhole,
      };
    });
  }

  decides(condition: number, reads: readonly Read[]): void {
    if (reads.length === 0 || this.list.terms[condition]![0] === 'and') return;
    for (const each of [condition, this.list.not(condition)]) this.deciders.set(each, reads);
  }

  /** A write is made `when`. The reads that it stores count then, and so do those that decided whether it is made. */
  stores(reads: readonly Read[], when: number): void {
    const { list } = this;
    const count = (some: readonly Read[], condition: number): void => {
      for (const { entry, when } of some) entry.countsWhen = list.either(entry.countsWhen, list.both(condition, when));
    };
    count(reads, when);
    const conjuncts = list.conjuncts(when, MAX_CONJUNCTS);
    for (const decided of conjuncts.filter((each) => this.deciders.has(each))) {
      const others = conjuncts.filter((each) => each !== decided);
      count(
        this.deciders.get(decided)!,
        others.reduce((all, each) => list.both(all, each), TRUE),
      );
    }
  }

  /** The accesses, with only the terms that they need. */
  compact(): Pick<Indexes, 'terms' | 'accesses'> {
    const { terms } = this.list;
    const roots = this.entries.flatMap(({ offset, when, countsWhen, stored }) => [
      offset,
      when,
      countsWhen,
      stored ?? ZERO,
    ]);
    const kept = termsBehind(terms, [FALSE, TRUE, ...roots]);
    const places = new Map(kept.map((old, place) => [old, place]));
    const moved = (old: number): number => places.get(old)!;
    return {
      terms: kept.map(
        (old) =>
          Object.assign([...terms[old]!], [terms[old]![0], ...operandsOf(terms[old]!).map(moved)]) as unknown as Term,
      ),
      accesses: this.entries.map((entry) => ({
        ...entry,
        offset: moved(entry.offset),
        when: moved(entry.when),
        countsWhen: moved(entry.countsWhen),
        stored: entry.stored && moved(entry.stored),
      })),
    };
  }
}
