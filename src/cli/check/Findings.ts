import { existsSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { FINDINGS_FILE, type PublishedFinding } from '../../source/text/published';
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

/** How Oclgrind's problems start, for the kinds that easycl finds too. */
const KINDS: Partial<Record<PublishedFinding['kind'], RegExp>> = { overrun: /^out-of-bounds/, race: /^data race/ };

/** Reads Oclgrind's log as it comes, and folds the reports that differ only in work-item and address. */
export class Findings {
  /** Whether Oclgrind stopped reporting. */
  isCutShort = false;
  private readonly found = new Map<string, Finding>();
  private unread = '';

  constructor(private readonly sourceFolder: string) {}

  /** A report is a heading and the indented lines under it. */
  read(text: string, isLast = false): void {
    const reports = (this.unread + text).split(/\n\n+(?=\S)/);
    this.unread = isLast ? '' : reports.pop()!;
    for (const report of reports) if (report.trim()) this.add(report.trim());
  }

  /** A paragraph for each problem. Call it once the script has ended. */
  list(): string[] {
    const found = [...this.found.values()];
    const published = this.published();
    const isAt = ({ places }: Finding, { place }: PublishedFinding): boolean =>
      places.some(({ label, line }) => `${basename(this.sourceOf(label).file)}:${line}` === basename(place));
    // Where both saw one fault, Oclgrind says more of an overrun or a race, but of a misread image only "fatal error".
    const isExplained = (finding: Finding): boolean =>
      finding.problem.includes('fatal error') && published.some((own) => own.kind === 'image' && isAt(finding, own));
    // Sources from strings share their places. An operation's kernel has another name than its user knows.
    const isIn = ({ kernel }: Finding, { message }: PublishedFinding): boolean =>
      kernel.startsWith('easycl_') || message.startsWith(`${kernel},`);
    const isListed = (own: PublishedFinding): boolean =>
      found.some((finding) => KINDS[own.kind]?.test(finding.problem) && isAt(finding, own) && isIn(finding, own));
    return [
      ...found.filter((finding) => !isExplained(finding)).map((finding) => this.formatOne(finding)),
      ...published.filter((own) => !isListed(own)).map(({ message }) => message),
    ];
  }

  /** What easycl found by itself: the last of each kind, for each line and argument. */
  private published(): PublishedFinding[] {
    const path = join(this.sourceFolder, FINDINGS_FILE);
    if (!existsSync(path)) return [];
    const findings = new Map<string, PublishedFinding>();
    for (const json of readFileSync(path, 'utf8').trim().split('\n')) {
      const finding = JSON.parse(json) as PublishedFinding;
      findings.set(`${finding.kind} ${finding.message.split(':', 1)[0]!} ${finding.place}`, finding);
    }
    return [...findings.values()];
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
