import type { ProfileEvent, ProfileSummary, Timing } from './types';

/** A program can generate names without end, so past this many rows, new names share the row "(other)". */
const MAX_ROWS = 10_000;

/** The running totals of everything with one kind, file, name and label. Times are whole nanoseconds, so sums are exact. */
export class Row {
  count = 0;
  total = 0;
  min = Infinity;
  max = 0;
  bytes = 0;
  cacheHits = 0;
  localMemorySize = 0;
  privateMemorySize = 0;
  preferredMultiple = 0;

  constructor(
    readonly kind: ProfileEvent['kind'],
    readonly name: string,
    readonly file: string,
    readonly label: string | undefined,
  ) {}

  add(nanoseconds: number, bytes: number): void {
    this.count++;
    this.total += nanoseconds;
    this.bytes += bytes;
    if (nanoseconds < this.min) this.min = nanoseconds;
    if (nanoseconds > this.max) this.max = nanoseconds;
  }

  timing(): Timing {
    const { count, total, min, max } = this;
    return { count, total: total / 1e6, mean: total / count / 1e6, min: min / 1e6, max: max / 1e6 };
  }
}

/** All rows of a profile. */
export class Totals {
  private readonly rows = new Map<string, Row>();

  /** Finds or creates a row. */
  row(kind: Row['kind'], name: string, file = '', label?: string): Row {
    const key = JSON.stringify([kind, name, file, label]);
    let row = this.rows.get(key);
    if (row) return row;
    const isOverflowRow = name === '(other)' && !file && !label;
    if (this.rows.size >= MAX_ROWS && !isOverflowRow) return this.row(kind, '(other)');
    row = new Row(kind, name, file, label);
    this.rows.set(key, row);
    return row;
  }

  tables(sortBy: 'time' | 'name'): Pick<ProfileSummary, 'kernels' | 'transfers' | 'builds' | 'sections'> {
    const sortKey = ({ name, label = '', file, kind }: Row): string => [name, label, file, kind].join(' ');
    const rows = [...this.rows.values()].sort((a, b) =>
      sortBy === 'time' ? b.total - a.total : sortKey(a).localeCompare(sortKey(b)),
    );
    const rowsOfKind = (kind: Row['kind']): Row[] => rows.filter((row) => row.kind === kind);
    const kernelTime = rowsOfKind('kernel').reduce((sum, { total }) => sum + total, 0);
    return {
      kernels: rowsOfKind('kernel').map((row) => {
        const { file, name, label, localMemorySize, privateMemorySize, preferredMultiple } = row;
        const share = kernelTime > 0 ? row.total / kernelTime : 0;
        return { file, name, label, ...row.timing(), share, localMemorySize, privateMemorySize, preferredMultiple };
      }),
      transfers: rows.flatMap((row) => {
        const { name, kind, bytes, total } = row;
        if (kind === 'kernel' || kind === 'build' || kind === 'section') return [];
        return { name, kind, ...row.timing(), bytes, gigabytesPerSecond: total > 0 ? bytes / total : 0 };
      }),
      builds: rowsOfKind('build').map((row) => ({ name: row.name, ...row.timing(), cacheHits: row.cacheHits })),
      sections: rowsOfKind('section').map((row) => ({ name: row.name, ...row.timing() })),
    };
  }
}
