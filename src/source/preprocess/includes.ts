import { realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import { EasyCLError } from '../../errors/EasyCLError';
import { findFile, readTextFile, type SourceText } from '../text/files';
import { InlinedSource, quoted } from '../text/InlinedSource';
import { MAX_INCLUDE_DEPTH, MAX_INCLUDES } from '../text/limits';
import { conditionalRole, withoutSplices } from '../text/lines';
import { type DirectiveLine, isPragmaOnce, macroNameOf, type ParsedFile, parseFile, testedMacro } from './header';
import { BUILT_IN_HEADERS } from './headers/builtInHeaders';
import type { ParsedOptions } from './options';

/**
 * Inlines includes without evaluating `#if`, whose outcome only the device's compiler knows. Every include is replaced
 * where it stands, and one that fails becomes an `#error`, so the compiler still decides which of them count.
 */

/** How often a file with no guard may be inlined within itself: the first of these that keeps the copies few. */
const RECURSION_DEPTHS = [64, 8, 4, 2, 1, 0];
const MAX_RECURSIVE_COPIES = 512;
/** Until there are this many includes, those in skipped arms are inlined too. Stored tuning results depend on that text. */
const FEW_INCLUDES = 1000;
/** Macros that a driver may define. A file that tests one of them is a fallback, and its `#ifndef` is no guard. */
const PREDEFINED = /^(?!.*_H_*$)(cl_|CLK?_|M_|FLT_|DBL_|__(opencl|OPENCL|IMAGE|ENDIAN|clang|GNUC))/;
const HEADER_NAME = /^(?:"([^"]+)"|<([^>]+)>)/;
const READS_A_FILE = new Set(['include', 'include_next', 'import', 'embed']);

class TooManyCopies extends Error {}

/** One arm of an `#if`, open while its text is being read. */
interface Branch {
  open: boolean;
  /** A macro that must be undefined for this arm to be taken, and one that must be for the next arm. */
  readonly needsUndefined?: string;
  readonly nextNeedsUndefined?: string;
  /** Whether it is certain that the compiler skips it. */
  readonly isSkipped?: boolean;
}

/** Links can put one file in several folders. Its own includes start from the one in which it was found. */
interface FoundHeader {
  readonly header: ParsedFile;
  readonly folder: string;
}

const parsedBuiltIns = new Map<string, FoundHeader>();

/** The last resort, so that a new built-in header never takes the place of a user's file. */
function builtInHeader(name: string): FoundHeader | undefined {
  const text = BUILT_IN_HEADERS.get(name);
  if (text !== undefined && !parsedBuiltIns.has(name))
    parsedBuiltIns.set(name, { header: parseFile({ text, name, folder: '' }), folder: '' });
  return parsedBuiltIns.get(name);
}

function whyNotFound(name: string): string {
  const message = `cannot find the header ${name}. Put it beside the including file, or add its folder to includeDirs.`;
  if (!name.startsWith('easycl/')) return message;
  return `${message} The built-in headers are ${[...BUILT_IN_HEADERS.keys()].map((each) => `<${each}>`).join(', ')}.`;
}

/** Finds and parses each header once. */
class Headers {
  private readonly byRealPath = new Map<string, ParsedFile>();
  private readonly byRequest = new Map<string, FoundHeader | string>();

  constructor(readonly includeDirs: readonly string[]) {}

  root(source: SourceText): ParsedFile {
    const parsed = parseFile(source);
    // Only a file with an include can come to include itself, and the look-up costs a system call for each folder.
    if (source.path && parsed.directives.length > 0) this.byRealPath.set(realpathSync.native(source.path), parsed);
    return parsed;
  }

  has(name: string, folder: string): boolean {
    return BUILT_IN_HEADERS.has(name) || findFile(name, [folder, ...this.includeDirs]) !== undefined;
  }

  /** The header, or why it cannot be had. */
  find(name: string, isAngled: boolean, folder: string): FoundHeader | string {
    const request = `${Number(isAngled)}${folder}\0${name}`;
    let found = this.byRequest.get(request);
    if (found === undefined) {
      found = this.load(name, isAngled ? [...this.includeDirs, folder] : [folder, ...this.includeDirs]);
      this.byRequest.set(request, found);
    }
    return found;
  }

  private load(name: string, folders: readonly string[]): FoundHeader | string {
    try {
      const path = findFile(name, folders);
      if (!path) return builtInHeader(name) ?? whyNotFound(name);
      const real = realpathSync.native(path);
      const parsed =
        this.byRealPath.get(real) ?? parseFile({ text: readTextFile(path), name, folder: dirname(path), path });
      this.byRealPath.set(real, parsed);
      return parsed.flaw ? `the header ${name} ${parsed.flaw}.` : { header: parsed, folder: dirname(path) };
    } catch (error) {
      if (error instanceof EasyCLError && error.code !== 'LIMIT_EXCEEDED') return error.message;
      throw error;
    }
  }
}

class Inliner {
  readonly output = new InlinedSource();
  private readonly stack: ParsedFile[] = [];
  private readonly branches: Branch[] = [{ open: true }];
  /** Files that are certain to be empty if included again, for as long as the branch that holds them is open. */
  private readonly spent = new Map<ParsedFile, Branch>();
  /** For each macro, the file whose guard it is, or null once anything else has defined or undefined it. */
  private readonly guardOwners = new Map<string, ParsedFile | null>();
  /** For each macro, its body, or null if it has had several. */
  private readonly bodies = new Map<string, string | null>();
  /** Macros that are certain to be defined, for as long as the branch that holds them is open. */
  private readonly defined = new Map<string, Branch>();
  private readonly onceMacros = new Map<ParsedFile, string>();
  private includes = 0;
  private recursiveCopies = 0;

  constructor(
    private readonly headers: Headers,
    private readonly recursionDepth: number,
  ) {}

  /** `isLast` says that no text follows the file's. */
  inline(file: ParsedFile, folder: string, isLast = false): void {
    const { output } = this;
    const { source } = file;
    const ownsGuard = this.claimGuard(file);
    if (ownsGuard) this.spent.set(file, this.branches.at(-1)!);
    if (ownsGuard) this.noteDefined(file.guard!);
    if (file.hasPragmaOnce) output.append(`#ifndef ${this.onceMacro(file)}\n`);
    output.mark(source, 1);
    this.stack.push(file);
    const outerDepth = this.branches.length;
    let copied = 0;
    let hasShifted = false;
    // Macros are followed only for the sake of the includes after them.
    const macrosEnd = isLast ? file.directives.findLastIndex(({ name }) => name === 'include') : Infinity;

    file.directives.forEach((directive, index) => {
      if (ownsGuard && (index < 2 || index === file.directives.length - 1)) return;
      const role = conditionalRole(directive.name);
      const closed = role && role !== 'open' && this.branches.length > outerDepth ? this.closeBranch() : undefined;
      if (role && role !== 'close') this.openBranch(directive, closed);
      if (directive.name === 'pragma' && directive.rest.includes('pop_macro')) this.defined.clear();
      if (index < macrosEnd && (directive.name === 'define' || directive.name === 'undef')) this.noteMacro(directive);

      const replace = this.replacementOf(file, folder, directive);
      // A #line inside a branch that the compiler skips has no effect, so it is repeated where the branch ends.
      if (!replace && !(hasShifted && role && role !== 'open')) return;
      output.append(source.text.slice(copied, replace ? directive.start : directive.end));
      if (replace) replace();
      else if (!source.text.endsWith('\n', directive.end)) output.append('\n');
      output.mark(source, directive.nextLine);
      copied = directive.end;
      hasShifted = true;
    });

    // Two newlines, in case the file ends with a backslash.
    output.append(`${source.text.slice(copied)}\n\n`);
    if (file.hasPragmaOnce) output.append('#endif\n');
    this.stack.pop();
  }

  private openBranch(directive: DirectiveLine, earlier: Branch | undefined): void {
    const needsUndefined = earlier ? earlier.nextNeedsUndefined : testedMacro(directive);
    const isCertain =
      needsUndefined !== undefined && this.defined.get(needsUndefined)?.open && !this.output.isIncomplete;
    const nextNeedsUndefined = directive.name === 'ifdef' ? directive.rest : undefined;
    this.branches.push({
      open: true,
      needsUndefined: directive.name === 'elif' ? undefined : needsUndefined,
      nextNeedsUndefined,
      isSkipped: this.branches.at(-1)!.isSkipped || isCertain,
    });
  }

  /** After an arm that is taken whenever a macro is undefined, and that defines it, the macro is defined either way. */
  private closeBranch(): Branch {
    const branch = this.branches.pop()!;
    const { needsUndefined } = branch;
    branch.open = false;
    if (needsUndefined !== undefined && this.defined.get(needsUndefined) === branch) this.noteDefined(needsUndefined);
    return branch;
  }

  private noteDefined(macro: string): void {
    if (!this.defined.get(macro)?.open) this.defined.set(macro, this.branches.at(-1)!);
  }

  private claimGuard(file: ParsedFile): boolean {
    const { guard } = file;
    if (guard === undefined || PREDEFINED.test(guard)) return false;
    if (!this.guardOwners.has(guard)) this.guardOwners.set(guard, file);
    return this.guardOwners.get(guard) === file;
  }

  private noteMacro(directive: DirectiveLine): void {
    const name = macroNameOf(directive);
    // A guard that something else touches may let its file in again, or keep out the headers that it includes.
    const owner = this.guardOwners.get(name);
    if (owner) this.spent.delete(owner);
    this.guardOwners.set(name, null);
    if (directive.name === 'undef') return void this.defined.delete(name);
    this.noteDefined(name);
    const body = directive.rest.slice(name.length).trim();
    this.bodies.set(name, this.bodies.has(name) && this.bodies.get(name) !== body ? null : body);
  }

  private onceMacro(file: ParsedFile): string {
    if (!this.onceMacros.has(file)) this.onceMacros.set(file, `EASYCL_ONCE_${this.onceMacros.size}`);
    return this.onceMacros.get(file)!;
  }

  /** What writes the text that takes the directive's place, or undefined if it stays. */
  private replacementOf(file: ParsedFile, folder: string, directive: DirectiveLine): (() => void) | undefined {
    const { name, rest } = directive;
    if (isPragmaOnce(directive)) {
      this.spent.set(file, this.branches.at(-1)!);
      return () => this.output.append(`#define ${this.onceMacro(file)}\n`);
    }
    if (name === 'include') {
      // A macro that has only ever had one body can stand for nothing else.
      const target = HEADER_NAME.exec((!this.output.isIncomplete && this.bodies.get(rest)) || rest);
      if (target) return () => this.include(this.headers.find(target[1] ?? target[2]!, !target[1], folder));
    }
    let answered = rest;
    if (name === 'if' || name === 'elif') {
      answered = rest.replace(
        /\b__has_include\s*\(\s*(?:"([^"]+)"|<([^>]+)>)\s*\)/g,
        (_, plain?: string, angled?: string) => (this.headers.has(plain ?? angled!, folder) ? '1' : '0'),
      );
    }
    if (READS_A_FILE.has(name) || /\b__has_include\w*\s*\(/.test(answered)) {
      this.output.isIncomplete = true;
      this.output.searchFolders.add(folder);
    }
    return answered === rest ? undefined : () => this.output.append(`#${name} ${answered}\n`);
  }

  private include(found: FoundHeader | string): void {
    if (typeof found === 'string') return this.output.append(`#error ${quoted(found)}\n`);
    const { header, folder } = found;
    if (this.spent.get(header)?.open || (this.includes > FEW_INCLUDES && this.branches.at(-1)!.isSkipped)) return;
    const copies = this.stack.filter((open) => open === header).length;
    const isTooDeep = this.stack.length > MAX_INCLUDE_DEPTH;
    if (copies > this.recursionDepth || (copies > 0 && isTooDeep)) {
      return this.include(`${header.source.name} includes itself without end. Give it a guard or #pragma once.`);
    }
    if (copies > 0 && ++this.recursiveCopies > MAX_RECURSIVE_COPIES) throw new TooManyCopies();
    if (isTooDeep || ++this.includes > MAX_INCLUDES) {
      const limit = isTooDeep ? `nest more than ${MAX_INCLUDE_DEPTH} deep` : `number more than ${MAX_INCLUDES}`;
      const message = `Includes ${limit}, at ${header.source.path}. Include fewer files, and give each a guard.`;
      throw new EasyCLError('LIMIT_EXCEEDED', message);
    }
    this.inline(header, folder);
  }
}

/** Most kernels include nothing, and a cache hit should not have to parse them. */
function mayReadFiles({ text }: SourceText): boolean {
  if (text.includes('??/')) return true;
  const joined = withoutSplices(text);
  return ['include', 'import', 'embed', 'once'].some((word) => joined.includes(word));
}

function joinPlainly(sources: readonly SourceText[]): InlinedSource {
  const output = new InlinedSource();
  for (const source of sources) {
    output.mark(source, 1);
    output.append(`${source.text}\n\n`);
  }
  return output;
}

/** Joins `sources` into one text, after the macros of `options`, with every include that can be resolved inlined. */
export function inlineIncludes(sources: readonly SourceText[], options: ParsedOptions): InlinedSource {
  const prelude = options.prelude ? [{ text: options.prelude, name: '<defines>', folder: '' }] : [];
  const texts = [...prelude, ...sources];
  if (sources.length === 1 && !texts.some(mayReadFiles) && !options.flags.includes('-i')) return joinPlainly(texts);
  const headers = new Headers(options.includeDirs);
  const files = texts.map((source) => headers.root(source));
  const flawed = files.slice(0, -1).find((file) => file.flaw);
  if (flawed) throw new EasyCLError('BUILD_FAILED', `${flawed.source.path ?? flawed.source.name} ${flawed.flaw}.`);

  for (let attempt = 0; ; attempt++) {
    const inliner = new Inliner(headers, RECURSION_DEPTHS[attempt]!);
    try {
      for (const file of files) inliner.inline(file, file.source.folder, file === files.at(-1));
    } catch (error) {
      if (error instanceof TooManyCopies) continue;
      throw error;
    }
    const { output } = inliner;
    if (/(^| )-(include|imacros)/.test(options.flags)) output.isIncomplete = true;
    for (const folder of options.includeDirs) output.searchFolders.add(folder);
    return output;
  }
}
