import { existsSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { FINDINGS_FILE, type PublishedFinding } from '../../source/text/published';
import { plural } from '../output';

/** A source line that an Oclgrind report mentions. */
interface Place {
  /** The source's name as Oclgrind saw it. `sourceOf` turns it into the user's file. */
  readonly label: string;
  readonly line: number;
}

/** One problem that Oclgrind reported, `count` times. */
interface Finding {
  readonly problem: string;
  readonly kernel: string;
  readonly places: readonly Place[];
  readonly firstWorkItem: string | undefined;
  count: number;
}

/** Patterns that turn Oclgrind's headings into plainer ones, without addresses. */
const REWORDINGS: [RegExp, string][] = [
  [/^Invalid (read|write) of size (\d+) at (\w+) memory.*/, 'out-of-bounds $1 of $2 bytes in $3 memory'],
  [/^(\w+-write) data race at (\w+) memory.*/i, 'data race ($1) in $2 memory'],
  [/^Work-group divergence detected \((.*)\)/, '$1 divergence: not all work-items of a group reach it alike'],
  [/0x[0-9a-f]+/g, '...'],
];

/** For the kinds of problem that the library finds too, how the reworded Oclgrind heading starts. */
const OCLGRIND_PREFIXES: Partial<Record<PublishedFinding['kind'], RegExp>> = {
  overrun: /^out-of-bounds/,
  race: /^data race/,
};

/** Parses Oclgrind's log as it arrives, and merges reports that differ only in work-item and address. */
export class Findings {
  /** Whether Oclgrind reached its limit on reports, and stopped reporting. */
  isCutShort = false;
  private readonly oclgrindFindings = new Map<string, Finding>();
  private incompleteReport = '';

  /** `sourceFolder` is where the library, in the child process, writes its sources and its own findings. */
  constructor(private readonly sourceFolder: string) {}

  /** Takes the next chunk of the log. A report is a heading and the indented lines under it, and may span chunks. */
  read(text: string, isLast = false): void {
    const reports = (this.incompleteReport + text).split(/\n\n+(?=\S)/);
    this.incompleteReport = isLast ? '' : reports.pop()!;
    for (const report of reports) if (report.trim()) this.add(report.trim());
  }

  /** A paragraph for each problem. Call it once the script has ended. */
  list(): string[] {
    const oclgrindFindings = [...this.oclgrindFindings.values()];
    const libraryFindings = this.libraryFindings();
    const isSameLine = ({ places }: Finding, { place }: PublishedFinding): boolean =>
      places.some(({ label, line }) => `${basename(this.sourceOf(label).file)}:${line}` === basename(place));
    // A fault that both Oclgrind and the library found is listed once. Oclgrind describes an overrun or a race better,
    // but says only "fatal error" of an image that is read with the wrong format.
    const isExplainedByLibrary = (finding: Finding): boolean =>
      finding.problem.includes('fatal error') &&
      libraryFindings.some((libraryFinding) => libraryFinding.kind === 'image' && isSameLine(finding, libraryFinding));
    // All sources from strings have the same file name, so the kernel must match too. An operation's kernel
    // (`easycl_...`) always matches, because the library's message calls it by the operation's name.
    const isSameKernel = ({ kernel }: Finding, { message }: PublishedFinding): boolean =>
      kernel.startsWith('easycl_') || message.startsWith(`${kernel},`);
    const isReportedByOclgrind = (libraryFinding: PublishedFinding): boolean =>
      oclgrindFindings.some(
        (finding) =>
          OCLGRIND_PREFIXES[libraryFinding.kind]?.test(finding.problem) &&
          isSameLine(finding, libraryFinding) &&
          isSameKernel(finding, libraryFinding),
      );
    return [
      ...oclgrindFindings.filter((finding) => !isExplainedByLibrary(finding)).map((finding) => this.formatOne(finding)),
      ...libraryFindings
        .filter((libraryFinding) => !isReportedByOclgrind(libraryFinding))
        .map(({ message }) => message),
    ];
  }

  /** The findings that the library wrote in the child process: the last of each kind, for each line and argument. */
  private libraryFindings(): PublishedFinding[] {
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
    const problem = REWORDINGS.reduce(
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
    const finding = this.oclgrindFindings.get(key) ?? {
      problem,
      kernel,
      places,
      firstWorkItem: /Global(\([\d,]+\))/.exec(report)?.[1],
      count: 0,
    };
    finding.count++;
    this.oclgrindFindings.set(key, finding);
  }

  private formatOne({ problem, kernel, places, firstWorkItem, count }: Finding): string {
    const lines = places.map(({ label, line }) => {
      const { file, text } = this.sourceOf(label);
      return `\n  ${file}:${line}: ${text.split('\n')[line - 1]?.trim() ?? ''}`;
    });
    const first = firstWorkItem ? `, first by work-item ${firstWorkItem}` : '';
    return `${kernel}: ${problem} (${plural(count, 'time')}${first})${lines.join('')}`;
  }

  /**
   * The user's file and its text, for a name in Oclgrind's log. For a kernel that the library did not build from
   * source, only that name is known.
   */
  private sourceOf(label: string): { file: string; text: string } {
    try {
      return JSON.parse(readFileSync(join(this.sourceFolder, label), 'utf8')) as { file: string; text: string };
    } catch {
      return { file: label, text: '' };
    }
  }
}
