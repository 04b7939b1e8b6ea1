import type { InlinedSource, Place } from './InlinedSource';

/** One message of the compiler, at its place in your files. */
export interface Diagnostic {
  readonly severity: 'error' | 'warning' | 'note';
  /** The file's path; for a string or a rendered template, its name. */
  readonly file: string;
  readonly line: number;
  readonly column: number;
  readonly text: string;
  /** The line of source that it points at. */
  readonly sourceLine: string;
}

const SEVERITY = '(?:fatal |catastrophic )?(?<severity>error|warning|note)';
const PLACE = '(?<name>.*?):(?<line>\\d+):(?<column>\\d+)';
/** PoCL puts the severity first; Clang's own order is the other one. */
const FORMS = [
  new RegExp(`^${SEVERITY}: ${PLACE}(?: <Spelling=.*?:\\d+>)?: (?<text>.*)`),
  new RegExp(`^${PLACE}: ${SEVERITY}: (?<text>.*)`),
  // AMD's older compiler, from EDG, gives no column.
  new RegExp(`^"(?<name>.*?)", line (?<line>\\d+): ${SEVERITY}(?: #[\\w-]+)?: (?<text>.*)`),
];
/** The name by which `InlinedSource` counts lines as if there were no `#line`. */
const INLINED_NAME = 'input.cl';
/** What compilers call the whole text when they do not follow `#line`. */
const DRIVER_NAMES = [
  /^(?:<kernel>)?$/, // NVIDIA
  /comgr-[^\\/]+[\\/]input[\\/]Compile(?:CL)?Source$|(?:^|[\\/])OCL\w+(?:\.tmp)?\.cl$/, // AMD
  /^\d+$/, // Intel
  /^(?:<program source>|program_source)$/, // Apple
];
const MAX_DIAGNOSTICS = 100;
const MAX_EXCERPT = 160;

/** An `#error` that stands for a failed include holds its message as a string literal. */
function unquote(text: string): string {
  return /^".*"$/.test(text) ? text.slice(1, -1).replace(/\\(["\\?])/g, '$1') : text;
}

type Fields = Record<string, string | undefined>;

const fieldsOf = (logLine: string): Fields | undefined =>
  FORMS.map((form) => form.exec(logLine.slice(0, 4096))?.groups).find(Boolean);

function placeOf({ name = '', line }: Fields, program: InlinedSource): Place | undefined {
  const isDrivers = DRIVER_NAMES.some((pattern) => pattern.test(name));
  return program.locate(name, Number(line)) ?? (isDrivers ? program.locate(INLINED_NAME, Number(line)) : undefined);
}

export function parseDiagnostics(log: string, program: InlinedSource): Diagnostic[] {
  const diagnostics: Diagnostic[] = [];
  for (const logLine of log.split('\n')) {
    const fields = fieldsOf(logLine);
    if (!fields) continue;
    const place = placeOf(fields, program);
    const column = Number(fields.column ?? 1);
    const sourceLine = place?.source.text.split('\n', place.line)[place.line - 1] ?? '';
    // Compilers count columns in bytes.
    const before = Buffer.from(sourceLine).toString('utf8', 0, column - 1);
    diagnostics.push({
      severity: fields.severity as Diagnostic['severity'],
      file: place ? (place.source.path ?? place.source.name) : fields.name!,
      line: place?.line ?? Number(fields.line),
      column: place ? before.length + 1 : column,
      text: unquote(fields.text!),
      sourceLine,
    });
    if (diagnostics.length === MAX_DIAGNOSTICS) break;
  }
  return diagnostics;
}

/** The log, with lines of the inlined text replaced by the lines of the files that they came from. */
export function mapLog(log: string, program: InlinedSource): string {
  let count = 0;
  const mapLine = (text: string): string => {
    const fields = count < MAX_DIAGNOSTICS ? fieldsOf(text) : undefined;
    if (!fields || (program.locate(fields.name!, 1)?.line === 1 && fields.name !== INLINED_NAME)) return text;
    const place = placeOf(fields, program);
    if (!place) return text;
    count++;
    return text
      .replace(`${fields.name}:${fields.line}:`, () => `${place.source.name}:${place.line}:`)
      .replace(`"${fields.name}", line ${fields.line}:`, () => `"${place.source.name}", line ${place.line}:`);
  };
  return log.split('\n').map(mapLine).join('\n');
}

/** The message, then its line with a caret under the column. */
export function formatDiagnostic({ file, line, column, severity, text, sourceLine }: Diagnostic): string {
  const heading = `${file}:${line}:${column}: ${severity}: ${text}`;
  if (!sourceLine.trim()) return heading;
  const from = sourceLine.length > MAX_EXCERPT ? Math.max(0, column - MAX_EXCERPT / 2) : 0;
  const indent = sourceLine.slice(from, column - 1).replace(/[^\t]/g, ' ');
  return `${heading}\n    ${sourceLine.slice(from, from + MAX_EXCERPT)}\n    ${indent}^`;
}
