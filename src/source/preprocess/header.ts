// Scans one file for what includes.ts needs: its directives, its include guard and `#pragma once`.

import type { SourceText } from '../text/files';
import { conditionalRole, type Directive, directiveOf, type LogicalLine, scanLines } from '../text/lines';

export interface DirectiveLine extends Directive, Pick<LogicalLine, 'start' | 'end' | 'nextLine'> {}

/** What the include resolver needs to know of one file. */
export interface ParsedFile {
  readonly source: SourceText;
  readonly directives: readonly DirectiveLine[];
  /** The macro of its include guard: an `#ifndef X` around the whole file, whose first directive is `#define X`. */
  readonly guard: string | undefined;
  readonly hasPragmaOnce: boolean;
  /** Why inlining the file would swallow the text after it, as with an unclosed comment or `#if`. */
  readonly problem: string | undefined;
}

export function macroNameOf(directive: Directive): string {
  return /^[\w$]*/.exec(directive.rest)![0];
}

export function isPragmaOnce(directive: Directive): boolean {
  return directive.name === 'pragma' && directive.rest === 'once';
}

/** The `X` of `#ifndef X` or `#if !defined(X)`. */
export function macroTestedAsUndefined({ name, rest }: Directive): string | undefined {
  if (name === 'ifndef') return rest;
  return name === 'if' ? /^!\s*defined\b[\s(]*(\w+)[\s)]*$/.exec(rest)?.[1] : undefined;
}

export function parseFile(source: SourceText): ParsedFile {
  const directives: DirectiveLine[] = [];
  let depth = 0;
  let balanced = true;
  let firstGroupEnd: DirectiveLine | undefined;
  let firstStart = -1;
  let lastStart = -1;
  const { endsInComment } = scanLines(source.text, (code, start, end, _line, nextLine) => {
    if (firstStart < 0) firstStart = start;
    lastStart = start;
    const directive = directiveOf(code);
    if (!directive) return;
    directives.push({ name: directive.name, rest: directive.rest, start, end, nextLine });
    const role = conditionalRole(directive.name);
    if (role === 'open') depth++;
    else if (role && depth === 0) balanced = false;
    else if (role && depth === 1) firstGroupEnd ??= directives.at(-1);
    if (role === 'close') depth--;
  });

  const [test, definition] = directives;
  const macro = test?.start === firstStart ? macroTestedAsUndefined(test) : undefined;
  const isGuard =
    definition?.name === 'define' && macroNameOf(definition) === macro && firstGroupEnd?.start === lastStart;
  let problem: string | undefined;
  if (endsInComment) problem = 'ends inside a comment';
  else if (!balanced || depth !== 0) problem = 'has an #if without its #endif, or the reverse';
  return {
    source,
    directives,
    guard: isGuard ? macro : undefined,
    hasPragmaOnce: directives.some(isPragmaOnce),
    problem,
  };
}
