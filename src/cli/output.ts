/** A mistake in a command line or a job file. */
export class UsageError extends Error {
  readonly code = 'USAGE';
}

/** Prints an error and sets the exit code. An error with a `code` is an expected one, so its stack is left out. */
export function fail(error: unknown): void {
  const isOrdinary = error instanceof Error && 'code' in error;
  console.error(isOrdinary ? `easycl: ${error.message}` : error);
  process.exitCode = 1;
}

export function formatBytes(bytes: number): string {
  const units = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];
  const power = Math.min(Math.max(0, Math.floor(Math.log2(bytes) / 10)), units.length - 1);
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${units[power]}`;
}

export function plural(count: number, one: string, many = `${one}s`): string {
  return `${count} ${count === 1 ? one : many}`;
}

/** Prints rows as aligned columns. Control characters, which a tag may hold, are escaped. */
export function printRows(rows: readonly (readonly (string | number)[])[], indent = ''): void {
  const cells = rows.map((row) => row.map((cell) => String(cell).replace(/\p{Cc}/gu, encodeURIComponent)));
  const widths = cells[0]?.map((_, column) => cells.reduce((most, row) => Math.max(most, row[column]!.length), 0));
  for (const row of cells)
    console.log((indent + row.map((cell, column) => cell.padEnd(widths![column]!)).join('  ')).trimEnd());
}
