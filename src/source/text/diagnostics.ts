import { type InlinedSource, type Place, UNMAPPED_NAME } from './InlinedSource';

/** One message from the compiler, with its position in your own source. */
export interface Diagnostic {
  /** An `error` fails the build. A `note` adds detail to the message before it. */
  readonly severity: 'error' | 'warning' | 'note';
  /** The file's path. For a source string or a rendered template it is a name, such as `<string>`. */
  readonly file: string;
  /** The line number, counted from 1. */
  readonly line: number;
  /** The column, counted from 1. */
  readonly column: number;
  /** The compiler's message, without its position and severity. */
  readonly text: string;
  /** The text of that line, or an empty string if easycl does not have the file. */
  readonly sourceLine: string;
}

const SEVERITY = '(?:fatal |catastrophic )?(?<severity>error|warning|note)';
const PLACE = '(?<name>.*?):(?<line>\\d+):(?<column>\\d+)';
/** The formats of a message in a log. PoCL puts the severity first, and Clang puts the position first. */
const MESSAGE_FORMATS = [
  new RegExp(`^${SEVERITY}: ${PLACE}(?: <Spelling=.*?:\\d+>)?: (?<text>.*)`),
  new RegExp(`^${PLACE}: ${SEVERITY}: (?<text>.*)`),
  // AMD's older compiler, from EDG, gives no column.
  new RegExp(`^"(?<name>.*?)", line (?<line>\\d+): ${SEVERITY}(?: #[\\w-]+)?: (?<text>.*)`),
];
/** The file names that compilers which ignore `#line` give to the whole inlined text. */
const DRIVER_NAMES = [
  /^(?:<kernel>)?$/, // NVIDIA
  /comgr-[^\\/]+[\\/]input[\\/]Compile(?:CL)?Source$|(?:^|[\\/])OCL\w+(?:\.tmp)?\.cl$/, // AMD
  /^\d+$/, // Intel
  /^(?:<program source>|program_source)$/, // Apple
];
const MAX_DIAGNOSTICS = 100;
const MAX_EXCERPT = 160;

/**
 * Removes the quotes from a message. A failed include is replaced by `#error "..."`, which compilers print with its
 * quotes.
 */
function unquote(text: string): string {
  return /^".*"$/.test(text) ? text.slice(1, -1).replace(/\\(["\\?])/g, '$1') : text;
}

type Fields = Record<string, string | undefined>;

const fieldsOf = (logLine: string): Fields | undefined =>
  MESSAGE_FORMATS.map((form) => form.exec(logLine.slice(0, 4096))?.groups).find(Boolean);

function placeOf({ name = '', line }: Fields, program: InlinedSource): Place | undefined {
  const isWholeText = DRIVER_NAMES.some((pattern) => pattern.test(name));
  return program.locate(name, Number(line)) ?? (isWholeText ? program.locate(UNMAPPED_NAME, Number(line)) : undefined);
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

/** The log, with each position in the inlined text replaced by the position in the file that the line came from. */
export function mapLog(log: string, program: InlinedSource): string {
  let count = 0;
  const mapLine = (text: string): string => {
    const fields = count < MAX_DIAGNOSTICS ? fieldsOf(text) : undefined;
    if (!fields) return text;
    const followsLineDirectives = fields.name !== UNMAPPED_NAME && program.locate(fields.name!, 1)?.line === 1;
    if (followsLineDirectives) return text;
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
