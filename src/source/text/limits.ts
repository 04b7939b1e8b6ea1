import { EasyCLError } from '../../errors/EasyCLError';

/** The largest source: in bytes for a file, and in characters for a whole program or a rendered template. */
const MAX_SOURCE_SIZE = 32 * 2 ** 20;
export const MAX_INCLUDE_DEPTH = 200;
export const MAX_INCLUDES = 100_000;
export const MAX_TEMPLATE_DEPTH = 100;

export function checkSourceSize(what: string, size: number): void {
  if (size <= MAX_SOURCE_SIZE) return;
  throw new EasyCLError(
    'LIMIT_EXCEEDED',
    `${what} is larger than the limit for source, ${MAX_SOURCE_SIZE / 2 ** 20} MiB. ` +
      'Split it into several programs, or pass large tables as buffers.',
  );
}
