// Replaces each `#include` with the header's text, so that the cache key covers the headers and the driver needs to
// read no files.
//
// This runs without evaluating `#if`, whose outcome only the device's compiler knows. So includes are inlined in every
// branch, and one that fails becomes an `#error`, which matters only if the compiler takes that branch. Most of this
// file finds the includes that are certain to add nothing, such as the second include of a guarded header. Without
// that, headers that include each other would be copied endlessly.

import { realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import { EasyCLError } from '../../errors/EasyCLError';
import { findFile, readTextFile, type SourceText } from '../text/files';
import { InlinedSource, quoted } from '../text/InlinedSource';
import { MAX_INCLUDE_DEPTH, MAX_INCLUDES } from '../text/limits';
import { conditionalRole, withoutSplices } from '../text/lines';
import {
  type DirectiveLine,
  isPragmaOnce,
  macroNameOf,
  macroTestedAsUndefined,
  type ParsedFile,
  parseFile,
} from './header';
import { BUILT_IN_HEADERS } from './headers/builtInHeaders';
import type { ParsedOptions } from './options';

/**
 * How deep a header with no guard may include itself. Each depth is tried in turn, until the result has at most
 * `MAX_RECURSIVE_COPIES` such copies.
 */
const RECURSION_DEPTHS = [64, 8, 4, 2, 1, 0];
const MAX_RECURSIVE_COPIES = 512;
/**
 * Includes in branches that are certain to be skipped are dropped only after this many includes. Dropping them sooner
 * would change the text of ordinary programs, and stored tuning results are keyed by that text.
 */
const DROP_SKIPPED_INCLUDES_AFTER = 1000;
/**
 * Macros that a driver may define. A file wrapped in `#ifndef` of one of these supplies a fallback definition, so that
 * `#ifndef` is not treated as an include guard.
 */
const PREDEFINED = /^(?!.*_H_*$)(cl_|CLK?_|M_|FLT_|DBL_|__(opencl|OPENCL|IMAGE|ENDIAN|clang|GNUC))/;
const HEADER_NAME = /^(?:"([^"]+)"|<([^>]+)>)/;
const READS_A_FILE = new Set(['include', 'include_next', 'import', 'embed']);

class TooManyCopies extends Error {}

/** One branch of an `#if`. */
interface Branch {
  /** True until the inliner reaches the end of the branch. */
  open: boolean;
  /** The macro that is undefined whenever this branch is taken: the `X` of `#ifndef X`. */
  readonly needsUndefined?: string;
  /** The same for the `#else` that follows: the `X` of `#ifdef X`. */
  readonly nextNeedsUndefined?: string;
  /** Whether the compiler is certain to skip the branch. */
  readonly isSkipped?: boolean;
}

/**
 * Through symbolic links, one file can be in several folders. Its own includes are relative to `folder`, where it was
 * found.
 */
interface FoundHeader {
  readonly header: ParsedFile;
  readonly folder: string;
}

const parsedBuiltIns = new Map<string, FoundHeader>();

/** Tried after all folders, so that a new built-in header never shadows a user's file. */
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

  parseRoot(source: SourceText): ParsedFile {
    const parsed = parseFile(source);
    // Record the real path only if the file has directives. Otherwise it cannot include itself, and `realpath` costs a
    // system call for each folder in the path.
    if (source.path && parsed.directives.length > 0) this.byRealPath.set(realpathSync.native(source.path), parsed);
    return parsed;
  }

  has(name: string, folder: string): boolean {
    return BUILT_IN_HEADERS.has(name) || findFile(name, [folder, ...this.includeDirs]) !== undefined;
  }

  /** The header, or an error message. */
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
      return parsed.problem ? `the header ${name} ${parsed.problem}.` : { header: parsed, folder: dirname(path) };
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
  /** Files that a second include would add nothing from, for as long as the branch of the first include is open. */
  private readonly alreadyIncluded = new Map<ParsedFile, Branch>();
  /** For each macro, the file whose guard it is, or null once anything else has defined or undefined it. */
  private readonly guardOwners = new Map<string, ParsedFile | null>();
  /** For each macro, its body, or null if it has had different bodies. Used to resolve `#include MACRO`. */
  private readonly macroBodies = new Map<string, string | null>();
  /** Macros that are certain to be defined, for as long as the branch that defines them is open. */
  private readonly defined = new Map<string, Branch>();
  private readonly onceMacros = new Map<ParsedFile, string>();
  private includeCount = 0;
  private recursiveCopies = 0;

  constructor(
    private readonly headers: Headers,
    private readonly recursionDepth: number,
  ) {}

  /** Appends `file` to the output, with its includes inlined. `isLast` says that no other file follows. */
  inline(file: ParsedFile, folder: string, isLast = false): void {
    const { output } = this;
    const { source } = file;
    const ownsGuard = this.claimGuard(file);
    if (ownsGuard) {
      this.alreadyIncluded.set(file, this.branches.at(-1)!);
      this.noteDefined(file.guard!);
    }
    if (file.hasPragmaOnce) output.append(`#ifndef ${this.onceMacro(file)}\n`);
    output.mark(source, 1);
    this.stack.push(file);
    const outerDepth = this.branches.length;
    let copiedUpTo = 0;
    let linesHaveShifted = false;
    // Macros are tracked only to resolve later includes, so tracking stops at the last include.
    const macrosEnd = isLast ? file.directives.findLastIndex(({ name }) => name === 'include') : Infinity;

    file.directives.forEach((directive, index) => {
      // Skip the guard's own #ifndef, #define and #endif.
      if (ownsGuard && (index < 2 || index === file.directives.length - 1)) return;
      const role = conditionalRole(directive.name);
      const closed = role && role !== 'open' && this.branches.length > outerDepth ? this.closeBranch() : undefined;
      if (role && role !== 'close') this.openBranch(directive, closed);
      if (directive.name === 'pragma' && directive.rest.includes('pop_macro')) this.defined.clear();
      if (index < macrosEnd && (directive.name === 'define' || directive.name === 'undef')) this.noteMacro(directive);

      const replace = this.replacementOf(file, folder, directive);
      // A #line inside a branch that the compiler skips has no effect, so it is repeated where the branch ends.
      if (!replace && !(linesHaveShifted && role && role !== 'open')) return;
      output.append(source.text.slice(copiedUpTo, replace ? directive.start : directive.end));
      if (replace) replace();
      else if (!source.text.endsWith('\n', directive.end)) output.append('\n');
      output.mark(source, directive.nextLine);
      copiedUpTo = directive.end;
      linesHaveShifted = true;
    });

    // Two newlines, in case the file ends with a backslash.
    output.append(`${source.text.slice(copiedUpTo)}\n\n`);
    if (file.hasPragmaOnce) output.append('#endif\n');
    this.stack.pop();
  }

  private openBranch(directive: DirectiveLine, earlier: Branch | undefined): void {
    const needsUndefined = earlier ? earlier.nextNeedsUndefined : macroTestedAsUndefined(directive);
    const isCertain =
      needsUndefined !== undefined && this.defined.get(needsUndefined)?.open && !this.output.hasUnresolvedInclude;
    const nextNeedsUndefined = directive.name === 'ifdef' ? directive.rest : undefined;
    this.branches.push({
      open: true,
      needsUndefined: directive.name === 'elif' ? undefined : needsUndefined,
      nextNeedsUndefined,
      isSkipped: this.branches.at(-1)!.isSkipped || isCertain,
    });
  }

  /** After `#ifndef X`, `#define X`, `#endif`, X is defined whether or not the branch was taken. */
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

  /** Whether the file's include guard can be trusted: no other file, and no driver, defines its macro. */
  private claimGuard(file: ParsedFile): boolean {
    const { guard } = file;
    if (guard === undefined || PREDEFINED.test(guard)) return false;
    if (!this.guardOwners.has(guard)) this.guardOwners.set(guard, file);
    return this.guardOwners.get(guard) === file;
  }

  private noteMacro(directive: DirectiveLine): void {
    const name = macroNameOf(directive);
    // Once other code defines or undefines a guard's macro, the guard cannot be trusted. The file may be included
    // again, or may have been skipped together with the headers that it includes.
    const owner = this.guardOwners.get(name);
    if (owner) this.alreadyIncluded.delete(owner);
    this.guardOwners.set(name, null);
    if (directive.name === 'undef') {
      this.defined.delete(name);
      return;
    }
    this.noteDefined(name);
    const body = directive.rest.slice(name.length).trim();
    this.macroBodies.set(name, this.macroBodies.has(name) && this.macroBodies.get(name) !== body ? null : body);
  }

  /** `#pragma once` means nothing in inlined text, so it is replaced by an include guard with this macro. */
  private onceMacro(file: ParsedFile): string {
    if (!this.onceMacros.has(file)) this.onceMacros.set(file, `EASYCL_ONCE_${this.onceMacros.size}`);
    return this.onceMacros.get(file)!;
  }

  /** A function that writes the directive's replacement, or undefined if the directive stays as it is. */
  private replacementOf(file: ParsedFile, folder: string, directive: DirectiveLine): (() => void) | undefined {
    const { name, rest } = directive;
    if (isPragmaOnce(directive)) {
      this.alreadyIncluded.set(file, this.branches.at(-1)!);
      return () => this.output.append(`#define ${this.onceMacro(file)}\n`);
    }
    if (name === 'include') {
      // `#include MACRO` can be resolved if the macro has only ever had one body.
      const target = HEADER_NAME.exec((!this.output.hasUnresolvedInclude && this.macroBodies.get(rest)) || rest);
      if (target) return () => this.include(this.headers.find(target[1] ?? target[2]!, !target[1], folder));
    }
    // Replace `__has_include` with 1 or 0, since the driver does not know the include folders.
    let resolved = rest;
    if (name === 'if' || name === 'elif') {
      resolved = rest.replace(
        /\b__has_include\s*\(\s*(?:"([^"]+)"|<([^>]+)>)\s*\)/g,
        (_, plain?: string, angled?: string) => (this.headers.has(plain ?? angled!, folder) ? '1' : '0'),
      );
    }
    // Whatever could not be resolved here is left to the driver, which will read files itself.
    if (READS_A_FILE.has(name) || /\b__has_include\w*\s*\(/.test(resolved)) {
      this.output.hasUnresolvedInclude = true;
      this.output.searchFolders.add(folder);
    }
    return resolved === rest ? undefined : () => this.output.append(`#${name} ${resolved}\n`);
  }

  private include(found: FoundHeader | string): void {
    if (typeof found === 'string') return this.output.append(`#error ${quoted(found)}\n`);
    const { header, folder } = found;
    if (this.alreadyIncluded.get(header)?.open) return;
    if (this.includeCount > DROP_SKIPPED_INCLUDES_AFTER && this.branches.at(-1)!.isSkipped) return;
    const copies = this.stack.filter((open) => open === header).length;
    const isTooDeep = this.stack.length > MAX_INCLUDE_DEPTH;
    if (copies > this.recursionDepth || (copies > 0 && isTooDeep)) {
      return this.include(`${header.source.name} includes itself without end. Give it a guard or #pragma once.`);
    }
    if (copies > 0 && ++this.recursiveCopies > MAX_RECURSIVE_COPIES) throw new TooManyCopies();
    if (isTooDeep || ++this.includeCount > MAX_INCLUDES) {
      const limit = isTooDeep ? `nest more than ${MAX_INCLUDE_DEPTH} deep` : `number more than ${MAX_INCLUDES}`;
      const message = `Includes ${limit}, at ${header.source.path}. Include fewer files, and give each a guard.`;
      throw new EasyCLError('LIMIT_EXCEEDED', message);
    }
    this.inline(header, folder);
  }
}

/** A quick test on the raw text. Most kernels include nothing, and a cache hit should not have to scan their lines. */
function mayReadFiles({ text }: SourceText): boolean {
  if (text.includes('??/')) return true;
  const joined = withoutSplices(text);
  return ['include', 'import', 'embed', 'once'].some((word) => joined.includes(word));
}

function joinWithoutIncludes(sources: readonly SourceText[]): InlinedSource {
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
  if (sources.length === 1 && !texts.some(mayReadFiles) && !options.flags.includes('-i'))
    return joinWithoutIncludes(texts);
  const headers = new Headers(options.includeDirs);
  const files = texts.map((source) => headers.parseRoot(source));
  const broken = files.slice(0, -1).find((file) => file.problem);
  if (broken) throw new EasyCLError('BUILD_FAILED', `${broken.source.path ?? broken.source.name} ${broken.problem}.`);

  for (let attempt = 0; ; attempt++) {
    const inliner = new Inliner(headers, RECURSION_DEPTHS[attempt]!);
    try {
      for (const file of files) inliner.inline(file, file.source.folder, file === files.at(-1));
    } catch (error) {
      if (error instanceof TooManyCopies) continue;
      throw error;
    }
    const { output } = inliner;
    if (/(^| )-(include|imacros)/.test(options.flags)) output.hasUnresolvedInclude = true;
    for (const folder of options.includeDirs) output.searchFolders.add(folder);
    return output;
  }
}
