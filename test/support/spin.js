import { join } from 'node:path';
import { driver, projectRoot } from './helpers.js';

export const SPIN = join(projectRoot, 'bench/spin.cl');
/** Enough steps that the next calls are made while the kernel still runs. Oclgrind runs nothing in the background. */
export const SLOW = driver === 'pocl' ? 2e7 : 50;

/** What the kernel makes of 0. */
export function spun(steps) {
  let x = 0;
  for (let step = 0; step < steps; step++) x = (Math.imul(x ^ (x >>> 7), 1664525) + 1013904223) | 0;
  return x >>> 0;
}
