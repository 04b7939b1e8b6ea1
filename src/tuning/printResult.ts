import { inspect } from 'node:util';
import { pluralize, INSPECT } from '../errors/inspect';
import { formatTime } from '../profiling/text';
import type { Trial, TuneResult, Variant } from './types';

const MAX_ROWS = 20;

function settingsIn({ values, defines, local }: Variant): [string, unknown][] {
  const all = [...Object.entries(values), ...Object.entries(defines)];
  return local === undefined ? all : [...all, ['local', local]];
}

function rowOf({ variant, status, time, reason = '' }: Trial): string[] {
  const settings = settingsIn(variant).map(([, value]) => inspect(value, { breakLength: Infinity, depth: 0 }));
  return [time === undefined ? status : formatTime(time), ...settings, reason.split('\n', 1)[0]!.slice(0, 80)];
}

function resultText({ kernel, table, fromCache }: TuneResult): string {
  const tried = table.filter(({ status }) => status !== 'skipped');
  const shownTrials = tried.slice(0, MAX_ROWS);
  const names = shownTrials.map(({ variant }) => settingsIn(variant).map(([name]) => name));
  const header = ['time', ...names.reduce((most, each) => (each.length > most.length ? each : most), [])];
  const rows = [header, ...shownTrials.map(rowOf)];
  const widths = header.map((_, column) => Math.max(...rows.map((row) => row[column]!.length)));
  return [
    `${kernel.name}: ${tried.length} of ${pluralize(table.length, 'variant')} tried${fromCache ? ', from the cache' : ''}`,
    ...rows.map((row) => `  ${row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join('  ')}`.trimEnd()),
    ...(tried.length > MAX_ROWS ? [`  and ${tried.length - MAX_ROWS} more in .table`] : []),
  ].join('\n');
}

/** Makes `console.log` show the result as a table. */
export const withTableInspector = (result: TuneResult): TuneResult =>
  Object.defineProperty(result, INSPECT, { value: () => resultText(result) });
