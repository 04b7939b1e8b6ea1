// Rewrites the signature of a function's copy: its name, its parameters, its linkage and its attributes.

import { closingBracketOf } from '../preprocess/Macro';
import type { FunctionDefinition } from '../syntax/tree';
import { type Edit, type Output, tokenSpan } from './Output';

const LINKAGE = /^(_*kernel|static|extern|_*inline_*)$/;
/** Attributes that only a kernel may have, or that would let the compiler drop the record of a bad access. */
const DROPPED_ATTRIBUTE = /reqd_|_hint|^_*(pure|const)_*$/;
const OWN_NAME = /^__(func|FUNCTION|PRETTY_FUNCTION)__$/;

/** For each parameter, whether it is a pointer. */
export const takesPointers = ({ parameters }: FunctionDefinition): boolean[] =>
  parameters.map(({ type }) => type.kind === 'pointer');

/** Edits that remove a function's linkage keywords and kernel attributes, so that its copy can be `static inline`. */
export function helperEdits({ tokens, span, bodyStart }: FunctionDefinition): Edit[] {
  const edits: Edit[] = [];
  for (let at = span.start; at < bodyStart; at++) {
    if (LINKAGE.test(tokens[at]!.text)) edits.push([tokenSpan(at), '']);
    if (!tokens[at]!.text.startsWith('__attribute')) continue;
    const end = closingBracketOf(tokens, at + 1);
    // The first attribute is three tokens on, after `__attribute__ ( (`.
    for (at += 3; at < end; at++) {
      const start = at;
      if (tokens[at + 1]!.text === '(') at = closingBracketOf(tokens, at + 1);
      if (DROPPED_ATTRIBUTE.test(tokens[start]!.text)) edits.push([{ start, end: at + 1 }, '']);
    }
  }
  return edits;
}

/** Macros for the start of a copy's body, so that `__func__` and the like give the original's name. */
export function ownNameMacros({ name, tokens, span, bodyStart }: FunctionDefinition): string {
  const used = tokens.slice(bodyStart, span.end).filter(({ text }) => OWN_NAME.test(text));
  return used.map(({ text }) => `\n#undef ${text}\n#define ${text} "${name}"\n`).join('');
}

/** The text before a function's body, with a new name, extra parameters at the end, and `edits` applied. */
export function rewriteSignature(
  output: Output,
  { name, span, bodyStart, parameters }: FunctionDefinition,
  newName: string,
  extraParameters: readonly string[],
  edits: readonly Edit[],
): string {
  const { tokens } = output;
  let at = span.start;
  while (at < bodyStart && (tokens[at]!.text !== name || tokens[at + 1]!.text !== '(')) at++;
  if (at === bodyStart) output.refuse(span, `declares ${name} in an unusual way`);
  const end = closingBracketOf(tokens, at + 1);
  const extra = extraParameters.join(', ');
  // An empty list is replaced rather than extended, since it may be spelled `(void)`.
  const added: Edit = parameters.length > 0 ? [{ start: end, end }, `, ${extra}`] : [{ start: at + 2, end }, extra];
  return output.text({ start: span.start, end: bodyStart }, [...edits, [tokenSpan(at), newName], added]);
}
