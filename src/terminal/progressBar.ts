const WIDTH = 20;

function overwriteLine(text: string): void {
  const { stderr } = process;
  // A line that wraps could not be written over.
  if (stderr.isTTY) stderr.write(`\r\x1b[K${text.replace(/\p{Cc}/gu, ' ').slice(0, (stderr.columns || 80) - 1)}`);
}

/** Draws on stderr, and only if that is a terminal. */
export function showBar(done: number, total: number, label: string): void {
  overwriteLine(`[${'#'.repeat(Math.floor((WIDTH * done) / total)).padEnd(WIDTH, '-')}] ${label}`);
}

export const clearBar = (): void => overwriteLine('');
