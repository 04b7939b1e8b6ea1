import type { Values } from '../buildFlags';

/** One unit of work for `warmup`. The keys are those of the job file. */
export interface Job {
  readonly source: string;
  readonly output?: string;
  readonly options?: string;
  readonly recursive?: boolean;
  readonly extension?: string;
  readonly tag?: string;
  readonly force_rebuild?: boolean;
  readonly verbose?: number;
  readonly platform_index?: number;
  readonly platform_regex?: RegExp;
  readonly device_index?: number;
  readonly device_regex?: RegExp;
  readonly device_type?: 'cpu' | 'gpu' | 'all';
  /** One set of template values for each variant to build. */
  readonly values?: readonly Values[];
}

/** Parses a key's value from its text. Throws an error that says what the value must be. */
type Reader<T> = (text: string) => T;

function expected(what: string): never {
  throw new Error(`It must be ${what}.`);
}

const text: Reader<string> = (value) => value;
const count: Reader<number> = (value) => (/^\d+$/.test(value) ? Number(value) : expected('a whole number, 0 or more'));
const flag: Reader<boolean> = (value) => {
  if (/^(true|yes|on)$/i.test(value)) return true;
  if (/^(false|no|off)$/i.test(value)) return false;
  return expected('true or false');
};

const pattern: Reader<RegExp> = (value) => {
  try {
    // Job files written for cl-cache use Rust's regular expressions, where a leading (?i) ignores case.
    return value.startsWith('(?i)') ? new RegExp(value.slice(4), 'i') : new RegExp(value);
  } catch {
    return expected('a regular expression');
  }
};

export const READERS: { readonly [Key in Exclude<keyof Job, 'values'>]-?: Reader<Job[Key]> } = {
  source: text,
  output: text,
  options: text,
  recursive: flag,
  extension: (value) => value.replace(/^\./, ''),
  tag: text,
  force_rebuild: flag,
  verbose: (value) => (/^\d/.test(value) ? count(value) : Number(flag(value))),
  platform_index: count,
  platform_regex: pattern,
  device_index: count,
  device_regex: pattern,
  device_type: (value) =>
    (['cpu', 'gpu', 'all'] as const).find((type) => type === value.toLowerCase()) ?? expected('cpu, gpu or all'),
};
