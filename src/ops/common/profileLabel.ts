import { createHash } from 'node:crypto';
import { inspect } from 'node:util';

/** By an operation's default name, the pieces of the user's code that describe it best. */
const DESCRIPTIVE_PIECES = new Map([
  ['elementwise', ['body']],
  ['evaluate', ['expression']],
  ['reduction', ['map', 'combine']],
  ['scan', ['combine']],
  ['filter', ['keep']],
]);
const MAX_EXCERPT = 32;

/**
 * A label that distinguishes unnamed operations in a profile, or undefined if the operation has a name of its own. It
 * has the start of the user's code and a hash of the whole definition, since two operations may differ only later on,
 * or in their types.
 */
export function profileLabel(
  name: string,
  code: Readonly<Record<string, string>> = {},
  otherSettings: unknown,
): string | undefined {
  const pieces = DESCRIPTIVE_PIECES.get(name)?.flatMap((piece) => code[piece] ?? []);
  if (!pieces?.length) return undefined;
  const text = pieces.join(' ').replace(/\s+/g, ' ').trim().replace(/;+$/, '');
  const definition = inspect([code, otherSettings], { depth: null, maxStringLength: null, maxArrayLength: null });
  const hash = createHash('sha256').update(definition).digest('hex').slice(0, 6);
  return `${text.length > MAX_EXCERPT ? `${text.slice(0, MAX_EXCERPT)}...` : text} #${hash}`;
}
