// Keeps unwanted kernels out of a binary, for drivers that compile every kernel when they are asked for the binary.

import type { Token } from './tokenize';

/**
 * C generates no code for an inline definition that nothing calls. The function is still a kernel, so its local arrays
 * and attributes stay legal. The spelling has underscores because PoCL defines `inline` as nothing.
 */
const INLINE = '__inline__';

export interface Omission {
  /** Macros to put before the source. */
  readonly macros: string;
  /** How many kernels the macros omit. */
  readonly count: number;
}

/**
 * Returns macros that mark `kernels` as inline. A kernel whose name occurs twice in `tokens` may be called, so it is
 * kept. `preprocessWith` preprocesses the source again with a prefix. Returns undefined if the macros would change any
 * other token.
 */
export function omitKernels(
  kernels: readonly string[],
  tokens: readonly Token[],
  preprocessWith: (prefix: string) => readonly Token[] | undefined,
): Omission | undefined {
  const uses = new Map(kernels.map((name) => [name, 0]));
  for (const { text } of tokens) if (uses.has(text)) uses.set(text, uses.get(text)! + 1);
  const omitted = new Set(kernels.filter((name) => uses.get(name) === 1));
  const macros = [...omitted].map((name) => `#define ${name} ${INLINE} ${name}\n`).join('');
  // Check that the macros add nothing else: the source may paste, stringify or test a kernel's name.
  const otherTokens = preprocessWith(macros)?.filter(
    ({ text }, at, all) => text !== INLINE || !omitted.has(all[at + 1]?.text ?? ''),
  );
  const isSame =
    otherTokens?.length === tokens.length && otherTokens.every(({ text }, at) => text === tokens[at]!.text);
  return isSame ? { macros, count: omitted.size } : undefined;
}
