// Puts pragmas back into the rewritten source, since the preprocessor took them out of the tokens. The copies come
// after all the original code, so a pragma left in its old place would apply to the wrong functions.

import { type Preprocessed, UNROLL_PRAGMA } from '../preprocess/preprocess';
import type { FunctionDefinition, Span } from '../syntax/tree';
import { Unreadable } from '../text/Unreadable';
import type { Edit } from './Output';

type Pragmas = Preprocessed['pragmas'];

const ROUNDING_PRAGMA = /^\s*(OPENCL\s+FP_CONTRACT|STDC|clang\s+fp)\b/;
const STRUCT_DEFINITION = /\b(struct|union) (\w+ )?(\{|__attribute)/;

const insertion = (start: number, text: string): Edit => [{ start, end: start }, `\n#pragma ${text}\n`];
const enclosingFunction = (functions: readonly FunctionDefinition[], at: number): Span | undefined =>
  functions.find(({ span }) => span.start < at && at < span.end)?.span;

/** Throws if `#pragma pack` may apply to a struct that a function defines, since the function and the pragma part ways. */
export function refuseLocalPacking(pragmas: Pragmas, functions: readonly FunctionDefinition[]): void {
  if (!pragmas.some(({ text }) => /^\s*pack\b/.test(text))) return;
  for (const { name, tokens, bodyStart, span } of functions) {
    const body = tokens.slice(bodyStart, span.end).map(({ text }) => text);
    if (STRUCT_DEFINITION.test(body.join(' ')))
      throw new Unreadable(`uses #pragma pack, and defines a struct or union inside ${name}`);
  }
}

/** Inserts the pragmas for extensions and packing. One that is inside a function moves in front of that function. */
export function unitPragmas(pragmas: Pragmas, functions: readonly FunctionDefinition[]): Edit[] {
  return pragmas
    .filter(({ text }) => !ROUNDING_PRAGMA.test(text) && !UNROLL_PRAGMA.test(text))
    .map(({ before, text }) => insertion(enclosingFunction(functions, before)?.start ?? before, text));
}

/**
 * Inserts the floating-point pragmas that apply to one function. They go inside its body, so that they affect no other.
 */
export function roundingPragmas(
  pragmas: Pragmas,
  functions: readonly FunctionDefinition[],
  { span, bodyStart }: FunctionDefinition,
): Edit[] {
  return pragmas
    .filter(
      ({ before, text }) =>
        ROUNDING_PRAGMA.test(text) && before < span.end && (enclosingFunction(functions, before) ?? span) === span,
    )
    .map(({ before, text }) => insertion(Math.max(before, bodyStart + 1), text));
}

/** Inserts one function's unroll pragmas, in their original places. */
export function loopPragmas(pragmas: Pragmas, { span, bodyStart }: FunctionDefinition): Edit[] {
  return pragmas
    .filter(({ before, text }) => UNROLL_PRAGMA.test(text) && bodyStart < before && before < span.end)
    .map(({ before, text }) => insertion(before, text));
}
