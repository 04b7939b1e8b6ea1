import { join } from 'node:path';
import { driver, projectRoot } from './helpers.js';

export const SPIN = join(projectRoot, 'bench/spin.cl');
/**
 * Enough steps that the next calls are made while the kernel still runs. Oclgrind runs nothing in the background,
 * and rusticl ends any loop after 65,535 turns.
 */
export const SLOW = { pocl: 2e7, rusticl: 60_000, oclgrind: 50 }[driver];

/** What the kernel makes of 0. */
export function spun(steps) {
  let x = 0;
  for (let step = 0; step < steps; step++) x = (Math.imul(x ^ (x >>> 7), 1664525) + 1013904223) | 0;
  return x >>> 0;
}
