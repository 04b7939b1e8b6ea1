import { type Preprocessed, UNROLLING } from '../preprocess/preprocess';
import type { FunctionDefinition, Span } from '../syntax/tree';
import type { Edit } from './Output';

/** Puts the unit's pragmas back. The copies come last, so a pragma cannot simply stay where it was. */

type Pragmas = Preprocessed['pragmas'];

const ROUNDING = /^\s*(OPENCL\s+FP_CONTRACT|STDC|clang\s+fp)\b/;

const insertion = (start: number, text: string): Edit => [{ start, end: start }, `\n#pragma ${text}\n`];
const around = (functions: readonly FunctionDefinition[], at: number): Span | undefined =>
  functions.find(({ span }) => span.start < at && at < span.end)?.span;

/** Extensions and packing. One that is inside a function moves in front of it. */
export function unitPragmas(pragmas: Pragmas, functions: readonly FunctionDefinition[]): Edit[] {
  return pragmas
    .filter(({ text }) => !ROUNDING.test(text) && !UNROLLING.test(text))
    .map(({ before, text }) => insertion(around(functions, before)?.start ?? before, text));
}

/** The pragmas that decide how one function rounds. They all go inside its body, so that they change no other function. */
export function roundingPragmas(
  pragmas: Pragmas,
  functions: readonly FunctionDefinition[],
  { span, bodyStart }: FunctionDefinition,
): Edit[] {
  return pragmas
    .filter(
      ({ before, text }) => ROUNDING.test(text) && before < span.end && (around(functions, before) ?? span) === span,
    )
    .map(({ before, text }) => insertion(Math.max(before, bodyStart + 1), text));
}

/** The hints for one function's loops, in their places. */
export function loopPragmas(pragmas: Pragmas, { span, bodyStart }: FunctionDefinition): Edit[] {
  return pragmas
    .filter(({ before, text }) => UNROLLING.test(text) && bodyStart < before && before < span.end)
    .map(({ before, text }) => insertion(before, text));
}
