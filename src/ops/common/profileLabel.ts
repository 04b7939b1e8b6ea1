import { createHash } from 'node:crypto';
import { inspect } from 'node:util';

/** For each default name, the pieces of the user's code that say what the operation does. */
const TELLING_PIECES = new Map([
  ['elementwise', ['body']],
  ['evaluate', ['expression']],
  ['reduction', ['map', 'combine']],
  ['scan', ['combine']],
  ['filter', ['keep']],
]);
const MAX_EXCERPT = 32;

/**
 * What tells an operation with no name from others in a profile: the start of its code, and a hash of its whole definition,
 * since two may differ only further on, or in their types.
 */
export function profileLabel(
  name: string,
  code: Readonly<Record<string, string>> = {},
  rest: unknown,
): string | undefined {
  const pieces = TELLING_PIECES.get(name)?.flatMap((piece) => code[piece] ?? []);
  if (!pieces?.length) return undefined;
  const text = pieces.join(' ').replace(/\s+/g, ' ').trim().replace(/;+$/, '');
  const definition = inspect([code, rest], { depth: null, maxStringLength: null, maxArrayLength: null });
  const hash = createHash('sha256').update(definition).digest('hex').slice(0, 6);
  return `${text.length > MAX_EXCERPT ? `${text.slice(0, MAX_EXCERPT)}...` : text} #${hash}`;
}
