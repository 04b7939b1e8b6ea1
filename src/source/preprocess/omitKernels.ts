import type { Token } from './tokenize';

/**
 * C makes no code for an inline definition that nothing calls, yet it stays a kernel, with its local arrays and
 * attributes. PoCL defines the plain spelling away.
 */
const INLINE = '__inline__';

export interface Omission {
  /** Macros to put before the source. */
  readonly macros: string;
  readonly count: number;
}

/**
 * Macros that keep `kernels` out of a binary, except those that `tokens` name a second time, as a call does.
 * `tokensAfter` preprocesses the source with a text before it. Undefined if the macros would change anything else.
 */
export function omitKernels(
  kernels: readonly string[],
  tokens: readonly Token[],
  tokensAfter: (opening: string) => readonly Token[] | undefined,
): Omission | undefined {
  const uses = new Map(kernels.map((name) => [name, 0]));
  for (const { text } of tokens) if (uses.has(text)) uses.set(text, uses.get(text)! + 1);
  const omitted = new Set(kernels.filter((name) => uses.get(name) === 1));
  const macros = [...omitted].map((name) => `#define ${name} ${INLINE} ${name}\n`).join('');
  // The source may paste a kernel's name, make a string of it, or test it in a condition.
  const rest = tokensAfter(macros)?.filter(
    ({ text }, at, all) => text !== INLINE || !omitted.has(all[at + 1]?.text ?? ''),
  );
  const isSame = rest?.length === tokens.length && rest.every(({ text }, at) => text === tokens[at]!.text);
  return isSame ? { macros, count: omitted.size } : undefined;
}
