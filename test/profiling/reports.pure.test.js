import fc from 'fast-check';
import { expect, test } from 'vitest';
import { toChromeTrace, toCsv } from '../../src/profiling/exports';
import { Overlap } from '../../src/profiling/Overlap';
import { toSvg } from '../../src/profiling/svg';
import { Totals } from '../../src/profiling/Totals';
import { expectError, range } from '../support/helpers.js';

const event = (name, start = 0, queue = 'q') => ({
  kind: 'kernel',
  name,
  label: undefined,
  queue,
  start,
  duration: 0.5,
  bytes: 0,
});

test('overlap is the sum of the intervals less their union', () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(40), fc.nat(10))), (intervals) => {
      const overlap = new Overlap();
      intervals.forEach(([start, length], at) => {
        overlap.forgetBefore(Math.min(...intervals.slice(at).map(([later]) => later)));
        overlap.add(start, start + length);
      });
      const covered = intervals.flatMap(([start, length]) => range(length, (i) => start + i));
      expect(overlap.time).toBe(covered.length - new Set(covered).size);
    }),
  );
});

test('endless names are folded into one row, and still counted', () => {
  const totals = new Totals();
  for (let n = 0; n < 12_000; n++) totals.row('kernel', 'k', 'f', `step ${n}`).add(1, 0);
  const { kernels } = totals.tables('time');
  expect([kernels.length, kernels[0].name, kernels[0].count]).toEqual([10_001, '(other)', 2000]);
});

test('names stay text in CSV', () => {
  const names = ['=1+1', ' @x', '-2', 'a;"b"\nc'];
  const cells = ['"\'=1+1"', '"\' @x"', '"\'-2"', '"a;""b""\nc"'];
  expect(
    toCsv(
      names.map((name) => event(name)),
      ';',
    ),
  ).toBe(
    [
      'kind;name;label;queue;start_ms;duration_ms;bytes',
      ...cells.map((cell) => `kernel;${cell};"";"q";0.000000;0.500000;0`),
      '',
    ].join('\r\n'),
  );
  for (const separator of ['"', '.', '', ';;', 1]) expectError(() => toCsv([], separator), 'INVALID_VALUE');
});

test('names stay text in the trace and the SVG', () => {
  const name = '</text><script>&"\0\ud800';
  expect(JSON.parse(toChromeTrace([event(name)], 'd')).traceEvents.at(-1)).toMatchObject({ name, ph: 'X', dur: 500 });
  const svg = toSvg([event(name, 0, name)], name);
  expect(new Set(svg.match(/(?<=<)\w+/g))).toEqual(new Set(['svg', 'rect', 'text', 'title', 'g']));
  expect([svg.isWellFormed(), svg.includes('\0'), /&(?!#\d+;)/.test(svg)]).toEqual([true, false, false]);
});

test('the SVG stays small with many events, and whole with none', () => {
  expect(
    toSvg(
      range(100_000, (n) => event(`k${n % 20}`, n)),
      'd',
    ).length,
  ).toBeLessThan(200_000);
  expect(toSvg([], 'd')).toMatch(/^<svg(?![^]*NaN)[^]*0 events/);
});

test('kernels get the colours before builds do, however long the builds took', () => {
  const builds = range(8, (n) => ({ ...event(`b${n}`, n * 100), kind: 'build', queue: undefined, duration: 100 - n }));
  const svg = toSvg([...builds, ...range(6, (n) => event(`k${n}`, 800 + n))], 'd');
  const colorOf = (title) => svg.match(new RegExp(`fill="(#\\w+)"><title>${title}:`))[1];
  const grey = svg.match(/fill="(#\w+)"\/>\n<text[^>]*>7 more/)[1];
  expect(new Set([grey, colorOf('build: b0'), ...range(6, (n) => colorOf(`k${n}`))]).size).toBe(8);
  expect(range(7, (n) => colorOf(`build: b${n + 1}`))).toEqual(Array(7).fill(grey));
});
