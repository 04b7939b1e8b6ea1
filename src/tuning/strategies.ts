import { spreadOrder } from './space';
import type { Variant } from './types';

/** Yields the index of each variant to try, once at most, and is given its time: Infinity unless it is right. */
type Strategy = (variants: readonly Variant[]) => Generator<number, void, number>;

function* exhaustive(variants: readonly Variant[]): ReturnType<Strategy> {
  for (const index of spreadOrder(variants.length)) yield index;
}

/** For each other value on one axis, the point with it that differs least from `from`: a constraint may forbid the straight step. */
function alongAxis(points: readonly unknown[][], from: readonly unknown[], axis: number): number[] {
  const nearest = new Map<unknown, { index: number; distance: number }>();
  for (const [index, point] of points.entries()) {
    if (Object.is(point[axis], from[axis])) continue;
    const distance = point.filter((value, at) => !Object.is(value, from[at])).length;
    if (distance < (nearest.get(point[axis])?.distance ?? Infinity)) nearest.set(point[axis], { index, distance });
  }
  return [...nearest.values()].map(({ index }) => index);
}

/** From the first right variant, changes one list's value at a time, until no such change is faster. */
function* descent(variants: readonly Variant[]): ReturnType<Strategy> {
  const points = variants.map(({ values, defines, local }) => [
    ...Object.values(values),
    ...Object.values(defines),
    local,
  ]);
  const tried = new Set<number>();
  let [best, bestTime] = [-1, Infinity];
  function* visit(index: number): ReturnType<Strategy> {
    if (tried.has(index)) return;
    tried.add(index);
    const time = yield index;
    if (time < bestTime) [best, bestTime] = [index, time];
  }

  for (const index of spreadOrder(points.length)) if (best < 0) yield* visit(index);
  for (let start = -1; start !== best;) {
    start = best;
    for (const axis of points[best]!.keys())
      for (const index of alongAxis(points, points[best]!, axis)) yield* visit(index);
  }
}

export const STRATEGIES = { exhaustive, descent };
