import { execFileSync, spawn } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';

export const [Ki, Mi] = [2 ** 10, 2 ** 20];
export const fromRoot = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

const root = mkdtempSync(join(tmpdir(), 'easycl-bench-'));
process.on('exit', () => rmSync(root, { recursive: true, force: true }));
export const scratch = () => mkdtempSync(join(root, 'scratch-'));

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export function check(isRight, what) {
  if (!isRight) throw new Error(`Wrong result: ${what}`);
}

/** Milliseconds for each of `count` calls, with `finish` included once. */
export function timed(count, action, finish) {
  const start = performance.now();
  for (let index = 0; index < count; index++) action(index);
  finish?.();
  return (performance.now() - start) / count;
}

/**
 * Takes one sample from each contender in turn, after a round of warm-up, and prints the medians. The order changes
 * every round, so that nobody always runs after the same neighbour.
 */
export async function compare(title, contenders, { rounds = 15, unit = 'ms' } = {}) {
  const names = Object.keys(contenders);
  const samples = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = -1; round < rounds; round++) {
    for (const name of round % 2 ? names : names.toReversed()) {
      const sample = await contenders[name]();
      if (round >= 0) samples[name].push(sample * (unit === 'µs' ? 1000 : 1));
    }
  }
  const medians = Object.fromEntries(names.map((name) => [name, median(samples[name])]));
  if (title) console.log(`\n${title} (${unit}, median of ${rounds})`);
  for (const name of title ? names : []) {
    const ratio = (medians[name] / medians[names[0]]).toFixed(2);
    console.log(
      `  ${name.padEnd(40)} ${String(Number(medians[name].toPrecision(3))).padStart(9)} ${ratio.padStart(9)}x`,
    );
  }
  return medians;
}

export const missed = [];

export function target(what, value, relation, bound) {
  const isMet = { 'at most': value <= bound, 'at least': value >= bound, below: value < bound }[relation];
  const line = `${what}: ${value.toFixed(2)} (target: ${relation} ${bound})`;
  console.log(`  ${isMet ? 'met   ' : 'MISSED'} ${line}`);
  if (!isMet) missed.push(line);
}

/** A program that stays running, takes one request a line, and answers each with milliseconds. */
export function startPeer(command, args) {
  const child = spawn(command, args, { cwd: fromRoot(''), stdio: ['pipe', 'pipe', 'inherit'] });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  return {
    async ask(...request) {
      child.stdin.write(`${request.join(' ')}\n`);
      const { value } = await lines.next();
      check(Number(value) > 0, `${command} answered ${value} to ${request.join(' ')}`);
      return Number(value);
    },
    stop: () => child.stdin.end(),
  };
}

/** What a script prints, in a new process. */
export function runNode(script, args = [], env = {}) {
  const options = { cwd: fromRoot(''), env: { ...process.env, ...env }, encoding: 'utf8' };
  return execFileSync(process.execPath, [script, ...args], options).trim();
}
