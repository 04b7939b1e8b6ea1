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

/** Strings and YAML's comments are matched only to pass over them. A path may start with `//`, but only as a value. */
const C_COMMENT = /"(?:\\.|[^"\\])*"|'[^'\n]*'|(?<!\S)#.*|(?<=^|[\s,{}[\]"])(?<!: {1,8})(\/[/*])/g;
/** Western words have an accented letter or two among ASCII ones. Other scripts, read as Windows-1252, have runs of them. */
const NOT_WESTERN =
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

  /** Comments may be in any code page, but a tag or a path must be read right. */
  private checkGuessedText(): void {
    visit(this.document, {
      Scalar: (role, node) => {
        const text = String(node.value);
        if (role === 'key' || !/[^\0-\x7f]/.test(text)) return;
        const problem = `the file is not UTF-8, and as Windows-1252 this value reads "${text}". Save the file as UTF-8.`;
        const error = this.error(node, problem);
        if (NOT_WESTERN.test(text)) throw error;
        console.error(`easycl: warning: ${error.message}`);
      },
    });
  }

  jobs(): NamedJob[] {
    const root = this.document.contents;
    const stray = isMap(root) && root.items.find((pair) => keyOf(pair) !== 'jobs');
    if (stray)
      throw this.error(
        stray.key,
        `unknown key "${keyOf(stray)}". The file holds only "jobs", with each job indented under it.`,
      );
    const list = isMap(root) ? root.get('jobs', true) : undefined;
    if (!isSeq(list) || list.items.length === 0)
      throw this.error(list, 'expected "jobs:" and a list of "- name:" entries.');
    return list.items.flatMap((item, index) => this.entry(this.resolve(item), `job ${index + 1}`));
  }

  /** An entry has its keys under its name, or level with it; or its name is the value of the key "name". */
  private entry(item: unknown, defaultName: string): NamedJob[] {
    if (!isMap(item) || item.items.length === 0) throw this.error(item, 'expected "- name:" and the keys of the job.');
    const [first, ...rest] = item.items as [Pair, ...Pair[]];
    const [key, value] = [keyOf(first), this.resolve(first.value)];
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
    return [
      key === 'name' && isScalar(value) ? this.job(textOf(value), item, rest) : this.job(defaultName, item, item.items),
    ];
  }

  private job(name: string, place: unknown, pairs: readonly Pair[]): NamedJob {
    const job: Record<string, unknown> = {};
    for (const pair of pairs) {
      const [key, value] = [keyOf(pair), this.resolve(pair.value)];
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

  private error(place: unknown, problem: string): UsageError {
    const offset = typeof place === 'number' ? place : isNode(place) ? (place.range?.[0] ?? 0) : 0;
    return new UsageError(`${this.path}:${this.lines.linePos(offset).line}: ${problem}`);
  }
}

/** As it was written, so that the tag 1.10 does not become 1.1. */
function textOf(node: unknown): string {
  if (isScalar(node)) return node.source ?? String(node.value);
  throw new Error('It must be a single value.');
}

export function readJobFile(path: string): NamedJob[] {
  return new JobFile(path).jobs();
}
