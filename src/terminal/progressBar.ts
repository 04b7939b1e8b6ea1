// This folder draws the one-line progress bar that long tasks show in a terminal. This is its only file.

const WIDTH = 20;

function overwriteLine(text: string): void {
  const { stderr } = process;
  // Control characters are replaced and the text is cut to fit, since only a single line can be overwritten.
  if (stderr.isTTY) stderr.write(`\r\x1b[K${text.replace(/\p{Cc}/gu, ' ').slice(0, (stderr.columns || 80) - 1)}`);
}

/** Draws on stderr, and only if that is a terminal. */
export function showBar(done: number, total: number, label: string): void {
  overwriteLine(`[${'#'.repeat(Math.floor((WIDTH * done) / total)).padEnd(WIDTH, '-')}] ${label}`);
}

export const clearBar = (): void => overwriteLine('');
