// A profile's summary as text tables, for `dumpProfiling` and `EASYCL_PROFILE`.

import { formatTime, KIND_NAMES, printable, titleOf } from './text';
import type { ProfileSummary, Timing } from './types';

/**
 * The table as a list of one string, or of none if it has no rows. The first `textColumns` are aligned left, and the
 * rest right.
 */
function table(
  textColumns: number,
  heading: readonly string[],
  rows: readonly (readonly (string | number)[])[],
): string[] {
  if (rows.length === 0) return [];
  const cells = [heading, ...rows].map((row) => row.map((cell) => printable(String(cell))));
  const widths = heading.map((_, column) => cells.reduce((most, row) => Math.max(most, row[column]!.length), 0));
  const lines = cells.map((row) =>
    row.map((cell, column) => cell[column < textColumns ? 'padEnd' : 'padStart'](widths[column]!)).join('  '),
  );
  return [lines.join('\n')];
}

const meanMinMax = ({ mean, min, max }: Timing): string[] => [mean, min, max].map(formatTime);

export function formatSummary(summary: ProfileSummary, device: string): string {
  const { kernels, transfers, builds, sections, wallTime, deviceTime, overlapTime } = summary;
  if (wallTime === 0) return 'Nothing was profiled. Call cl.setProfiling(true) first, or set EASYCL_PROFILE=1.';
  const busy = ((100 * (deviceTime - overlapTime)) / wallTime).toFixed(0);
  return [
    `Profile of ${device}\nWall time ${formatTime(wallTime)}; device time ${formatTime(deviceTime)}, ` +
      `of which ${formatTime(overlapTime)} overlapped; device busy ${busy}%`,
    ...table(
      2,
      ['Kernel', 'File', 'Launches', 'Total', 'Share', 'Mean', 'Min', 'Max', 'Local B', 'Private B', 'Multiple'],
      kernels.map((row) => [
        titleOf({ ...row, kind: 'kernel' }),
        row.file,
        row.count,
        formatTime(row.total),
        `${(100 * row.share).toFixed(1)}%`,
        ...meanMinMax(row),
        row.localMemorySize,
        row.privateMemorySize,
        row.preferredMultiple,
      ]),
    ),
    ...table(
      2,
      ['Buffer', 'Direction', 'Count', 'Bytes', 'Total', 'GB/s'],
      transfers.map((row) => [
        row.name,
        KIND_NAMES[row.kind],
        row.count,
        row.bytes,
        formatTime(row.total),
        row.gigabytesPerSecond.toFixed(2),
      ]),
    ),
    ...table(
      1,
      ['Build', 'Count', 'Cache hits', 'Total'],
      builds.map((row) => [row.name, row.count, row.cacheHits, formatTime(row.total)]),
    ),
    ...table(
      1,
      ['Host section', 'Count', 'Total', 'Mean', 'Min', 'Max'],
      sections.map((row) => [row.name, row.count, formatTime(row.total), ...meanMinMax(row)]),
    ),
  ].join('\n\n');
}
