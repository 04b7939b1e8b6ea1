import fc from 'fast-check';
import { afterAll, expect, test, vi } from 'vitest';
import { DeviceGroup, EasyCL } from '../../src/index';
import { range } from '../support/helpers.js';

const [device] = EasyCL.devices();
const group = DeviceGroup.create([device, device]);
afterAll(() => group.dispose());

test('strided accesses give what a loop gives, or are refused, and those that keep to their own columns are divided', () => {
  vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  const source = `kernel void k(global int *y, int first, int step, int pitch, int rows, int shift) {
    for (int j = 0; j < rows; j++) {
      int at = first + (int)get_global_id(0) * step + j * pitch;
      y[at] = y[at + shift] * 3 + j;
    }
  }`;
  const kernel = group.buildKernelFromString(source, 'k');
  const signed = (most) => fc.integer({ min: -most, max: most });
  const [count, shift] = [fc.integer({ min: 1, max: 40 }), fc.oneof(fc.constant(0), signed(50))];
  const samples = fc.sample(fc.tuple(count, signed(3), signed(150), fc.nat(5), shift, fc.nat(40)), 150);
  let strided = 0;
  for (const [n, step, pitch, rows, shift, margin] of samples) {
    const places = range(n, (i) => range(rows, (j) => i * step + j * pitch));
    const first = margin - Math.min(0, ...places.flat()) - Math.min(0, shift);
    const y = Int32Array.from(range(first + Math.max(0, ...places.flat()) + Math.max(0, shift) + 1));
    const [before, expected] = [y.slice(), y.slice()];
    const [writers, label] = [new Map(), JSON.stringify({ n, step, pitch, rows, shift, first })];
    places.forEach((own, i) => own.forEach((at) => writers.set(at, [...(writers.get(at) ?? []), i])));
    const races = places.some((own, i) =>
      own.some((at) => [at, at + shift].some((each) => writers.get(each)?.some((other) => other !== i))),
    );
    // Neighbours in one piece would race on one device too.
    if (races) continue;
    for (const own of places) own.forEach((at, j) => (expected[first + at] = expected[first + at + shift] * 3 + j));
    const keepsToColumns = shift === 0 && step !== 0 && n * Math.abs(step) <= Math.abs(pitch);
    try {
      kernel.args({ y, first, step, pitch, rows, shift }).run1d(n, 1);
      expect(y, label).toEqual(expected);
      strided += keepsToColumns && rows > 1 && n > 1;
    } catch (error) {
      if (error.code !== 'UNSUPPORTED' || keepsToColumns) throw error;
      expect(y, label).toEqual(before);
    }
  }
  expect(strided).toBeGreaterThan(10);
});
