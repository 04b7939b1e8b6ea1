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

/** The accesses of one kernel, and which of its reads reach a write. */
export class AccessLog {
  private readonly entries: Entry[] = [];
  private readonly latest = new Map<string, Entry>();
  /** For a condition, the reads that it was made from. */
  private readonly deciders = new Map<number, readonly Read[]>();

  constructor(private readonly list: TermList) {}

  add(access: Omit<IndexedAccess, 'countsWhen'>): Entry {
    const key = [access.parameter, access.writes, access.offset, access.bytes].join();
    let entry = this.latest.get(key);
    const when = entry && this.list.plainEither(entry.when, access.when);
    if (entry && when !== undefined) entry.when = when;
    else {
      if (this.entries.length === MAX_ACCESSES) throw new Unreadable('has too many accesses');
      this.entries.push((entry = { ...access, countsWhen: FALSE }));
      this.latest.set(key, entry);
    }
    if (entry.writes) entry.countsWhen = entry.when;
    return entry;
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
      if (!isWhole) return [];
      const offset = this.list.apply('add', entry.offset, this.list.constant(start));
      return { entry: this.add({ ...entry, offset, bytes, when }), when, isWhole };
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
    const roots = this.entries.flatMap(({ offset, when, countsWhen }) => [offset, when, countsWhen]);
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
      })),
    };
  }
}
