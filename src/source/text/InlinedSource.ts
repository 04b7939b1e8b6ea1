import type { SourceText } from './files';
import { checkSourceSize } from './limits';
import { publishSource } from './published';

/** A line of one of the user's sources, counted from 1. */
export interface Place {
  readonly source: SourceText;
  readonly line: number;
}

/**
 * The file name in Oclgrind's log. Oclgrind ignores `#line`, so its line numbers count through the whole inlined text.
 */
export const UNMAPPED_NAME = 'input.cl';

/** Any mention of `__LINE__`, even in two halves that a macro pastes together, or of Clang's functions like it. */
const READS_LINE_NUMBER = /__LI|NE__|__builtin_(?:LINE|COLUMN)/;
const SETS_LINE_NUMBER = /(?:#|%:|\?\?=)\s*(?:line|\d)/;

/** A `#line` directive that easycl wrote. It starts at `start` in the text, and the source continues at `offset`. */
interface Mark {
  readonly start: number;
  readonly offset: number;
  readonly place: Place;
}

const oneLine = (text: string): string => text.replaceAll('\r', ' ').replaceAll('\n', ' ');

/** A C string literal. Question marks are escaped because two of them can start a trigraph. */
export function quoted(text: string): string {
  const escaped = text.replaceAll('\\', '\\\\').replaceAll('"', '\\"').replaceAll('?', '\\?');
  return `"${oneLine(escaped)}"`;
}

/**
 * A program's text with its includes inlined, and a map from each line back to the file that it came from. In the
 * text's `#line` directives each source has a label: its name, made unique.
 */
export class InlinedSource {
  text = '';
  /** Set if the text still has an include that only the compiler can resolve. Such a program cannot be cached. */
  hasUnresolvedInclude = false;
  /** Where the compiler should look for those includes. */
  readonly searchFolders = new Set<string>();
  private readonly byLabel = new Map<string, SourceText>();
  private readonly labels = new Map<SourceText, string>();
  private readonly marks: Mark[] = [];

  append(text: string): void {
    checkSourceSize('The program, with its includes,', this.text.length + text.length);
    this.text += text;
  }

  /** Appends a `#line` directive, and records that the text appended next starts at this line of `source`. */
  mark(source: SourceText, line: number): void {
    const start = this.text.length;
    this.append(this.lineDirective(source, line));
    this.marks.push({ start, offset: this.text.length, place: { source, line } });
  }

  /**
   * The text as it would be if its inline kernel stood at the very start of the script. Undefined if this is not an
   * inline kernel, or if its position may change what it compiles to.
   */
  withoutPadding(): string | undefined {
    const padded = this.marks.filter(({ place }) => place.source.padding);
    if (padded.length === 0 || READS_LINE_NUMBER.test(this.text)) return undefined;
    let text = '';
    let copied = 0;
    for (const { start, offset, place } of padded) {
      const { source, line } = place;
      const { lines, columns } = source.padding!;
      text += this.text.slice(copied, start);
      if (line > 1) {
        text += this.lineDirective(source, line - lines);
        copied = offset;
        continue;
      }
      if (SETS_LINE_NUMBER.test(source.text)) return undefined;
      text += this.lineDirective(source, 1);
      copied = offset + lines;
      // An #include on the first line has been replaced together with the spaces before it.
      if (this.text.startsWith(' '.repeat(columns), copied)) copied += columns;
    }
    return text + this.text.slice(copied);
  }

  /** A copy with `opening` put in front. */
  withOpening(opening: SourceText): InlinedSource {
    return InlinedSource.join(InlinedSource.of(opening), this);
  }

  /** A copy with `ending` appended. */
  withEnding(ending: SourceText): InlinedSource {
    // Two newlines, in case the last line has no newline or ends with a backslash.
    return InlinedSource.join(this, InlinedSource.of(ending, '\n\n'));
  }

  private static of(source: SourceText, separator = ''): InlinedSource {
    const inlined = new InlinedSource();
    inlined.text = separator;
    inlined.mark(source, 1);
    inlined.text += source.text;
    return inlined;
  }

  private static join(...parts: InlinedSource[]): InlinedSource {
    const joined = new InlinedSource();
    for (const { byLabel, marks, text } of parts) {
      for (const [label, source] of byLabel) joined.byLabel.set(label, source);
      const shift = joined.text.length;
      for (const { start, offset, place } of marks)
        joined.marks.push({ start: start + shift, offset: offset + shift, place });
      joined.text += text;
    }
    return joined;
  }

  /** The name to use in messages for the source with this label. */
  nameOf(label: string): string {
    return this.byLabel.get(label)?.name ?? label;
  }

  /** The source and line that a file name and a line number in a compiler's log refer to. */
  locate(name: string, line: number): Place | undefined {
    const source = this.byLabel.get(name);
    if (source) return { source, line };
    if (name !== UNMAPPED_NAME) return undefined;
    let offset = 0;
    for (let passed = 1; passed < line; passed++) offset = this.text.indexOf('\n', offset) + 1 || this.text.length;
    const mark = this.marks.findLast((candidate) => candidate.offset <= offset);
    if (!mark) return undefined;
    const linesAfterMark = this.text.slice(mark.offset, offset).split('\n').length - 1;
    return { source: mark.place.source, line: mark.place.line + linesAfterMark };
  }

  private lineDirective(source: SourceText, line: number): string {
    return `#line ${line} ${quoted(this.labelOf(source))}\n`;
  }

  private labelOf(source: SourceText): string {
    let label = this.labels.get(source);
    if (label === undefined) {
      const name = publishSource(source) ?? oneLine(source.name);
      label = name;
      for (let n = this.labels.size; label === UNMAPPED_NAME || this.byLabel.has(label); n++) label = `${name} (${n})`;
      this.labels.set(source, label);
      this.byLabel.set(label, source);
    }
    return label;
  }
}
