import type { ProfileEvent, ProfileSummary, Timing } from './types';

/** Names can be generated without end, and memory must not grow with them. */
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

export class Totals {
  private readonly rows = new Map<string, Row>();

  row(kind: Row['kind'], name: string, file = '', label?: string): Row {
    const key = JSON.stringify([kind, name, file, label]);
    let row = this.rows.get(key);
    if (row) return row;
    if (this.rows.size >= MAX_ROWS && (name !== '(other)' || file || label)) return this.row(kind, '(other)');
    this.rows.set(key, (row = new Row(kind, name, file, label)));
    return row;
  }

  tables(sortBy: 'time' | 'name'): Pick<ProfileSummary, 'kernels' | 'transfers' | 'builds' | 'sections'> {
    const text = ({ name, label = '', file, kind }: Row): string => [name, label, file, kind].join(' ');
    const rows = [...this.rows.values()].sort((a, b) =>
      sortBy === 'time' ? b.total - a.total : text(a).localeCompare(text(b)),
    );
    const of = (kind: Row['kind']): Row[] => rows.filter((row) => row.kind === kind);
    const kernelTime = of('kernel').reduce((sum, { total }) => sum + total, 0);
    return {
      kernels: of('kernel').map((row) => {
        const { file, name, label, localMemorySize, privateMemorySize, preferredMultiple } = row;
        const share = kernelTime > 0 ? row.total / kernelTime : 0;
        return { file, name, label, ...row.timing(), share, localMemorySize, privateMemorySize, preferredMultiple };
      }),
      transfers: rows.flatMap((row) => {
        const { name, kind, bytes, total } = row;
        if (kind === 'kernel' || kind === 'build' || kind === 'section') return [];
        return { name, kind, ...row.timing(), bytes, gigabytesPerSecond: total > 0 ? bytes / total : 0 };
      }),
      builds: of('build').map((row) => ({ name: row.name, ...row.timing(), cacheHits: row.cacheHits })),
      sections: of('section').map((row) => ({ name: row.name, ...row.timing() })),
    };
  }
}
