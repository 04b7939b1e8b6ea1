// Reads a YAML or JSON job file into jobs. Every error names the file and the line.

import {
  type Document,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  LineCounter,
  type Pair,
  parseDocument,
  visit,
} from 'yaml';
import { isEncodingGuessed, readTextFile } from '../../source/text/files';
import type { Values } from '../buildFlags';
import { UsageError } from '../output';
import { type Job, READERS } from './job';

export interface NamedJob {
  readonly name: string;
  readonly job: Job;
}

const KEYS = [...Object.keys(READERS), 'values'];

const keyOf = ({ key }: Pair): string => (isScalar(key) ? String(key.value) : String(key));
const isEmpty = (node: unknown): boolean => node === null || (isScalar(node) && node.value === null);

/**
 * Finds `//` and `/*` comments, as group 1. Strings and YAML's own comments are matched only to skip them. A `//` just
 * after "key: " is the start of a path, and no comment.
 */
const C_COMMENT = /"(?:\\.|[^"\\])*"|'[^'\n]*'|(?<!\S)#.*|(?<=^|[\s,{}[\]"])(?<!: {1,8})(\/[/*])/g;
/**
 * Matches text that is probably not Windows-1252, though it was decoded as that. Western words have an accented letter
 * or two among ASCII ones, while other scripts come out as runs of non-ASCII characters.
 */
const LOOKS_MISDECODED =
  /[^\0-\x7f]{3}|(?<![a-zA-Z])[^\0-\x7f]{2}(?![a-zA-Z])|[a-z][\xb0-\xde][^\0-\x7f]|(?!\p{L})[^\0-\x7f]/u;

class JobFile {
  private readonly lines = new LineCounter();
  private readonly document: Document;

  constructor(private readonly path: string) {
    const text = readTextFile(path);
    this.document = parseDocument(text, { lineCounter: this.lines, prettyErrors: false });
    const [error] = this.document.errors;
    const isJson = /^\s*[{/]/.test(text);
    const comment = (error ?? isJson) && [...text.matchAll(C_COMMENT)].find((match) => match[1]);
    if (comment)
      throw this.error(comment.index, `a job file cannot have ${comment[1]!} comments. Start them with # instead.`);
    const hint = text.includes('\u00a0') ? '. The file has no-break spaces; replace them with plain ones.' : '';
    if (error) throw this.error(error.pos[0], `this is not YAML: ${error.message}${hint}`);
    if (isEncodingGuessed(path)) this.checkGuessedText();
  }

  /**
   * For a file that is not UTF-8, and was read as Windows-1252. That does no harm in a comment, but would garble a tag
   * or a path. So a non-ASCII value gets a warning, or an error if it looks garbled.
   */
  private checkGuessedText(): void {
    visit(this.document, {
      Scalar: (role, node) => {
        const text = String(node.value);
        if (role === 'key' || !/[^\0-\x7f]/.test(text)) return;
        const problem = `the file is not UTF-8, and as Windows-1252 this value reads "${text}". Save the file as UTF-8.`;
        const error = this.error(node, problem);
        if (LOOKS_MISDECODED.test(text)) throw error;
        console.error(`easycl: warning: ${error.message}`);
      },
    });
  }

  jobs(): NamedJob[] {
    const root = this.document.contents;
    const unknownPair = isMap(root) && root.items.find((pair) => keyOf(pair) !== 'jobs');
    if (unknownPair)
      throw this.error(
        unknownPair.key,
        `unknown key "${keyOf(unknownPair)}". The file holds only "jobs", with each job indented under it.`,
      );
    const list = isMap(root) ? root.get('jobs', true) : undefined;
    if (!isSeq(list) || list.items.length === 0)
      throw this.error(list, 'expected "jobs:" and a list of "- name:" entries.');
    return list.items.flatMap((item, index) => this.jobsOfEntry(this.resolve(item), `job ${index + 1}`));
  }

  /**
   * The jobs of one list entry. A job's keys are indented under `- myJob:`, or level with it, or follow `- name:
   * myJob`. An entry with no name gets `defaultName`.
   */
  private jobsOfEntry(item: unknown, defaultName: string): NamedJob[] {
    if (!isMap(item) || item.items.length === 0) throw this.error(item, 'expected "- name:" and the keys of the job.');
    const [first, ...rest] = item.items as [Pair, ...Pair[]];
    const key = keyOf(first);
    const value = this.resolve(first.value);
    if (isMap(value) && (key !== 'values' || value.has('source'))) {
      return item.items.map((pair) => {
        const body = this.resolve(pair.value);
        if (isMap(body)) return this.job(keyOf(pair), pair.key, body.items);
        throw this.error(
          pair.key,
          `"${keyOf(pair)}" is outside the job "${key}". Indent it like the job's other keys.`,
        );
      });
    }
    if (isEmpty(value)) return [this.job(key, item, rest)];
    if (key === 'name' && isScalar(value)) return [this.job(textOf(value), item, rest)];
    return [this.job(defaultName, item, item.items)];
  }

  private job(name: string, place: unknown, pairs: readonly Pair[]): NamedJob {
    const job: Record<string, unknown> = {};
    for (const pair of pairs) {
      const key = keyOf(pair);
      const value = this.resolve(pair.value);
      if (!KEYS.includes(key)) throw this.error(pair.key, `unknown key "${key}". The keys are ${KEYS.join(', ')}.`);
      if (isEmpty(value)) continue;
      try {
        job[key] = key === 'values' ? this.values(value) : READERS[key as keyof typeof READERS](textOf(value));
      } catch (error) {
        throw this.error(pair.key, `the value of "${key}" is wrong. ${(error as Error).message}`);
      }
    }
    if (!job.source) throw this.error(place, `the job "${name}" has no "source". Name a file or a folder.`);
    return { name, job: job as unknown as Job };
  }

  private values(node: unknown): Values[] {
    const sets: unknown[] = [isNode(node) ? (node.toJS(this.document) as unknown) : undefined].flat();
    if (sets.length > 0 && sets.every((set) => typeof set === 'object' && set !== null)) return sets as Values[];
    throw new Error('It must be a mapping of template values, or a list of them.');
  }

  private resolve(node: unknown): unknown {
    return isAlias(node) ? node.resolve(this.document) : node;
  }

  /** `place` is a YAML node or an offset in the file. Anything else stands for the first line. */
  private error(place: unknown, problem: string): UsageError {
    let offset = 0;
    if (typeof place === 'number') offset = place;
    else if (isNode(place)) offset = place.range?.[0] ?? 0;
    return new UsageError(`${this.path}:${this.lines.linePos(offset).line}: ${problem}`);
  }
}

/** A value's text as it was written, so that the tag 1.10 does not become 1.1. */
function textOf(node: unknown): string {
  if (isScalar(node)) return node.source ?? String(node.value);
  throw new Error('It must be a single value.');
}

export function readJobFile(path: string): NamedJob[] {
  return new JobFile(path).jobs();
}
