// The timeline in formats that other tools read.

import { invalid } from '../errors/checks';
import { titleOf, tracksOf } from './text';
import type { ProfileEvent } from './types';

/**
 * Chrome's Trace Event Format: `ph: 'M'` names a process or track, and `ph: 'X'` is an event, timed in microseconds.
 */
export function toChromeTrace(events: readonly ProfileEvent[], device: string): string {
  const tracks = tracksOf(events);
  const traceEvents = [
    { ph: 'M', pid: 1, name: 'process_name', args: { name: device } },
    ...tracks.map((queue, tid) => ({ ph: 'M', pid: 1, tid, name: 'thread_name', args: { name: queue ?? 'host' } })),
    ...events.map((event) => ({
      ph: 'X',
      pid: 1,
      tid: tracks.indexOf(event.queue),
      name: titleOf(event),
      cat: event.kind,
      ts: event.start * 1000,
      dur: event.duration * 1000,
      args: event.bytes > 0 ? { bytes: event.bytes } : {},
    })),
  ];
  return JSON.stringify({ traceEvents, displayTimeUnit: 'ms' });
}

/** A spreadsheet runs a cell that starts like a formula, quoted or not. An apostrophe makes it text. */
function csvCell(text = ''): string {
  const looksLikeFormula = /^(\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n])/.test(text);
  return `"${looksLikeFormula ? "'" : ''}${text.replaceAll('"', '""')}"`;
}

export function toCsv(events: readonly ProfileEvent[], separator: unknown): string {
  if (typeof separator !== 'string' || !/^[^\w"'.\r\n-]$/u.test(separator)) {
    throw invalid('separator', 'one character, such as a comma, a semicolon or a tab', separator);
  }
  const rows = events.map(({ kind, name, label, queue, start, duration, bytes }) => [
    kind,
    ...[name, label, queue].map((text) => csvCell(text)),
    start.toFixed(6),
    duration.toFixed(6),
    bytes,
  ]);
  const heading = ['kind', 'name', 'label', 'queue', 'start_ms', 'duration_ms', 'bytes'];
  return [heading, ...rows].map((row) => `${row.join(separator)}\r\n`).join('');
}
