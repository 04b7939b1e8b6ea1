// Draws a profile's timeline as an SVG picture. Sizes are in pixels.

import { formatTime, printable, titleOf, tracksOf } from './text';
import type { ProfileEvent } from './types';

const WIDTH = 1000;
// The margins around the tracks.
const LEFT = 110;
const RIGHT = 30;
const TOP = 58;
const PLOT_WIDTH = WIDTH - LEFT - RIGHT;
const BAR_HEIGHT = 32;
const TRACK_HEIGHT = 44;
const LEGEND_ROW_HEIGHT = 20;
/** The width of an average character, which is all that can be known without the font. */
const CHARACTER_WIDTH = 6.6;
/** Above this many events on a track, the narrow ones are summed into columns. */
const MAX_BARS_PER_TRACK = 300;
const COLUMN_WIDTH = 4;
const COLORS = ['#0b6fb0', '#c75100', '#00805e', '#a8467f', '#7a6a00', '#5b4fc4', '#b3262e'];
const GREY = '#6f7680';

const round = (value: number): number => Math.round(value * 10) / 10;
const escape = (text: string): string =>
  printable(text).replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);

function truncate(text: string, width: number): string {
  const characters = [...text];
  const room = Math.floor(width / CHARACTER_WIDTH);
  return characters.length <= room ? text : `${characters.slice(0, room - 1).join('')}…`;
}

const label = (x: number, y: number, text: string, style = ''): string =>
  `<text x="${round(x)}" y="${y}"${style}>${escape(text)}</text>`;

function box(x: number, y: number, width: number, height: number, fill: string, tip?: string): string {
  const open = `<rect x="${round(x)}" y="${round(y)}" width="${round(width)}" height="${round(height)}" fill="${fill}"`;
  return tip === undefined ? `${open}/>` : `${open}><title>${escape(tip)}</title></rect>`;
}

interface LegendEntry {
  readonly title: string;
  readonly color: string;
  readonly count: number;
  readonly total: number;
}

/**
 * The titles that took longest get a colour each, and the rest share grey. Builds come last: they often take far longer
 * than the kernels that the picture is meant to show.
 */
function legendOf(events: readonly ProfileEvent[]): LegendEntry[] {
  const groups = new Map<string, { title: string; isBuild: boolean; count: number; total: number }>();
  for (const event of events) {
    const title = titleOf(event);
    const { count, total } = groups.get(title) ?? { count: 0, total: 0 };
    groups.set(title, { title, isBuild: event.kind === 'build', count: count + 1, total: total + event.duration });
  }
  const sorted = [...groups.values()].sort((a, b) => Number(a.isBuild) - Number(b.isBuild) || b.total - a.total);
  const named = sorted.slice(0, COLORS.length).map((group, index) => ({ ...group, color: COLORS[index]! }));
  const rest = sorted.slice(COLORS.length);
  const sum = (key: 'count' | 'total'): number => rest.reduce((all, group) => all + group[key], 0);
  return rest.length === 0
    ? named
    : [...named, { title: `${rest.length} more`, color: GREY, count: sum('count'), total: sum('total') }];
}

/** Grid lines and labels at round times, for a timeline that is `span` milliseconds long. */
function drawAxis(span: number, bottom: number): string[] {
  const magnitude = 10 ** Math.floor(Math.log10(span / 8));
  const step = magnitude * [1, 2, 5, 10].find((factor) => span / (magnitude * factor) <= 10)!;
  return Array.from({ length: Math.floor(span / step) + 1 }, (_, tick) => {
    const x = LEFT + (tick * step * PLOT_WIDTH) / span;
    return (
      box(x, TOP - 6, 1, bottom - TOP + 6, '#d9dde3') +
      label(x, TOP - 12, formatTime(tick * step), ' text-anchor="middle" fill="#555"')
    );
  });
}

interface Bar {
  readonly x: number;
  readonly width: number;
  readonly color: string;
  readonly event: ProfileEvent;
}

function drawBar({ x, width, color, event }: Bar, y: number): string {
  const title = titleOf(event);
  // A 1-pixel gap separates neighbours, and a minimum width keeps a short event visible.
  const bar = box(LEFT + x, y, Math.max(1.5, width - 1), BAR_HEIGHT, color, `${title}: ${formatTime(event.duration)}`);
  return width < 48
    ? bar
    : bar + label(LEFT + x + 5, y + BAR_HEIGHT / 2 + 4, truncate(title, width - 10), ' fill="#fff"');
}

/** Sums narrow bars into columns. A column's height is the share of its time that was busy, stacked by colour. */
function drawColumns(bars: readonly Bar[], y: number): string[] {
  const columns = new Map<number, Map<string, number>>();
  for (const { x, width, color } of bars) {
    for (let column = Math.floor(x / COLUMN_WIDTH); column * COLUMN_WIDTH <= x + width; column++) {
      const busy = Math.min(x + width, (column + 1) * COLUMN_WIDTH) - Math.max(x, column * COLUMN_WIDTH);
      const shares = columns.get(column) ?? new Map<string, number>();
      columns.set(column, shares.set(color, (shares.get(color) ?? 0) + busy / COLUMN_WIDTH));
    }
  }
  return [...columns].flatMap(([column, shares]) => {
    const busy = [...shares.values()].reduce((sum, share) => sum + share);
    const scale = busy > 0 ? Math.min(BAR_HEIGHT, Math.max(2, busy * BAR_HEIGHT)) / busy : 0;
    let top = y + BAR_HEIGHT;
    return [...shares].sort().map(([color, share]) => {
      const height = share * scale;
      top -= height;
      return box(LEFT + column * COLUMN_WIDTH, top, COLUMN_WIDTH, height, color);
    });
  });
}

export function toSvg(events: readonly ProfileEvent[], device: string): string {
  const tracks = tracksOf(events);
  const legend = legendOf(events);
  const colors = new Map(legend.map(({ title, color }) => [title, color]));
  const first = events[0]?.start ?? 0;
  const span = events.reduce((most, { start, duration }) => Math.max(most, start + duration - first), 1e-3);
  const bottom = TOP + tracks.length * TRACK_HEIGHT;
  const parts = [
    label(12, 22, `${device}: ${events.length} events in ${formatTime(span)}`, ' font-size="14" font-weight="bold"'),
  ];
  parts.push(
    ...tracks.map((_, index) => box(LEFT, TOP + index * TRACK_HEIGHT, PLOT_WIDTH, BAR_HEIGHT, '#f2f4f7')),
    ...drawAxis(span, bottom),
  );

  let hasColumns = false;
  tracks.forEach((queue, index) => {
    const y = TOP + index * TRACK_HEIGHT;
    const bars = events
      .filter((event) => event.queue === queue)
      .map((event) => ({
        x: ((event.start - first) * PLOT_WIDTH) / span,
        width: (event.duration * PLOT_WIDTH) / span,
        color: colors.get(titleOf(event)) ?? GREY,
        event,
      }));
    const isNarrow = ({ width }: Bar): boolean => bars.length > MAX_BARS_PER_TRACK && width < COLUMN_WIDTH;
    hasColumns ||= bars.some(isNarrow);
    parts.push(label(LEFT - 10, y + BAR_HEIGHT / 2 + 4, truncate(queue ?? 'host', LEFT - 16), ' text-anchor="end"'));
    parts.push(
      bars
        .filter((bar) => !isNarrow(bar))
        .map((bar) => drawBar(bar, y))
        .join('\n'),
    );
    parts.push(`<g shape-rendering="crispEdges">${drawColumns(bars.filter(isNarrow), y).join('')}</g>`);
  });

  legend.forEach(({ title, color, count, total }, index) => {
    const x = LEFT + (index % 2) * (PLOT_WIDTH / 2);
    const y = bottom + 16 + Math.floor(index / 2) * LEGEND_ROW_HEIGHT;
    parts.push(
      box(x, y - 10, 12, 12, color),
      label(x + 18, y, `${truncate(title, 250)} (${count} in ${formatTime(total)})`),
    );
  });
  let height = bottom + 12 + Math.ceil(legend.length / 2) * LEGEND_ROW_HEIGHT;
  if (hasColumns) {
    parts.push(
      label(
        LEFT,
        height + 6,
        'Short events are summed: the height of a column is the share of that time that was busy.',
        ' fill="#555"',
      ),
    );
    height += LEGEND_ROW_HEIGHT;
  }
  const size = `width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}"`;
  const open = `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="12" fill="#1b1f24">`;
  return [open, box(0, 0, WIDTH, height, '#fff'), ...parts, '</svg>\n'].join('\n');
}
