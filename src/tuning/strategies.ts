import { spreadOrder } from './space';
import type { Variant } from './types';

/**
 * Chooses the order of the trials. It yields a variant's index, never twice, and gets back that variant's time, or
 * Infinity if the variant was wrong or failed.
 */
type Strategy = (variants: readonly Variant[]) => Generator<number, void, number>;

function* exhaustive(variants: readonly Variant[]): ReturnType<Strategy> {
  for (const index of spreadOrder(variants.length)) yield index;
}

/**
 * The neighbours of `from` along one axis: for each other value on that axis, the index of the point that has it and
 * differs least from `from`. It may differ on other axes too, if the constraint forbids the direct neighbour.
 */
function alongAxis(points: readonly unknown[][], from: readonly unknown[], axis: number): number[] {
  const nearest = new Map<unknown, { index: number; distance: number }>();
  for (const [index, point] of points.entries()) {
    if (Object.is(point[axis], from[axis])) continue;
    const distance = point.filter((value, at) => !Object.is(value, from[at])).length;
    if (distance < (nearest.get(point[axis])?.distance ?? Infinity)) nearest.set(point[axis], { index, distance });
  }
  return [...nearest.values()].map(({ index }) => index);
}

/**
 * Coordinate descent: starts at the first variant that gives the right result, and changes one list's value at a time
 * until no such change is faster.
 */
function* descent(variants: readonly Variant[]): ReturnType<Strategy> {
  const points = variants.map(({ values, defines, local }) => [
    ...Object.values(values),
    ...Object.values(defines),
    local,
  ]);
  const tried = new Set<number>();
  let best = -1;
  let bestTime = Infinity;
  function* visit(index: number): ReturnType<Strategy> {
    if (tried.has(index)) return;
    tried.add(index);
    const time = yield index;
    if (time < bestTime) {
      best = index;
      bestTime = time;
    }
  }

  for (const index of spreadOrder(points.length)) if (best < 0) yield* visit(index);
  let previousBest = -1;
  while (previousBest !== best) {
    previousBest = best;
    for (const axis of points[best]!.keys())
      for (const index of alongAxis(points, points[best]!, axis)) yield* visit(index);
  }
}

export const STRATEGIES = { exhaustive, descent };
