import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { plural } from '../output';

interface Place {
  readonly label: string;
  readonly line: number;
}

interface Finding {
  readonly problem: string;
  readonly kernel: string;
  readonly places: readonly Place[];
  readonly firstItem: string | undefined;
  count: number;
}

const WORDING: [RegExp, string][] = [
  [/^Invalid (read|write) of size (\d+) at (\w+) memory.*/, 'out-of-bounds $1 of $2 bytes in $3 memory'],
  [/^(\w+-write) data race at (\w+) memory.*/i, 'data race ($1) in $2 memory'],
  [/^Work-group divergence detected \((.*)\)/, '$1 divergence: not all work-items of a group reach it alike'],
  [/0x[0-9a-f]+/g, '...'],
];

/** Reads Oclgrind's log as it comes, and folds the reports that differ only in work-item and address. */
export class Findings {
  /** Whether Oclgrind stopped reporting. */
  isCutShort = false;
  private readonly found = new Map<string, Finding>();
  private unread = '';

  constructor(private readonly sourceFolder: string) {}

  get size(): number {
    return this.found.size;
  }

  /** A report is a heading and the indented lines under it. */
  read(text: string, isLast = false): void {
    const reports = (this.unread + text).split(/\n\n+(?=\S)/);
    this.unread = isLast ? '' : reports.pop()!;
    for (const report of reports) if (report.trim()) this.add(report.trim());
  }

  format(): string {
    return [...this.found.values()].map((finding) => this.formatOne(finding)).join('\n\n');
  }

  private add(report: string): void {
    if (/^Oclgrind: \d+ errors generated/.test(report)) {
      this.isCutShort = true;
      return;
    }
    const problem = WORDING.reduce(
      (text, [pattern, wording]) => text.replace(pattern, wording),
      report.split('\n', 1)[0]!,
    ).toLowerCase();
    const kernel = /Kernel:\s+(\S+)/.exec(report)?.[1] ?? '?';
    const mentions = new Set(
      report.match(/At line \d+ \(column \d+\) of .*:/g)?.map((text) => text.replace(/ \(column \d+\)/, '')),
    );
    const places = [...mentions].sort().map((text) => {
      const [, line, label] = /(\d+) of (\S*?)(?: \(\d+\))?:$/.exec(text) ?? /(\d+) of (.*):$/.exec(text)!;
      return { label: label!, line: Number(line) };
    });
    const key = JSON.stringify([problem, kernel, places]);
    const finding = this.found.get(key) ?? {
      problem,
      kernel,
      places,
      firstItem: /Global(\([\d,]+\))/.exec(report)?.[1],
      count: 0,
    };
    finding.count++;
    this.found.set(key, finding);
  }

  private formatOne({ problem, kernel, places, firstItem, count }: Finding): string {
    const lines = places.map(({ label, line }) => {
      const { file, text } = this.sourceOf(label);
      return `\n  ${file}:${line}: ${text.split('\n')[line - 1]?.trim() ?? ''}`;
    });
    const first = firstItem ? `, first by work-item ${firstItem}` : '';
    return `${kernel}: ${problem} (${plural(count, 'time')}${first})${lines.join('')}`;
  }

  /** A kernel that easycl did not build from source has only the name that Oclgrind gives. */
  private sourceOf(label: string): { file: string; text: string } {
    try {
      return JSON.parse(readFileSync(join(this.sourceFolder, label), 'utf8')) as { file: string; text: string };
    } catch {
      return { file: label, text: '' };
    }
  }
}
