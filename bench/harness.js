import { execFileSync, spawn } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { turns } from './turns.js';

export const [Ki, Mi] = [2 ** 10, 2 ** 20];
export const fromRoot = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

const root = mkdtempSync(join(tmpdir(), 'easycl-bench-'));
process.on('exit', () => rmSync(root, { recursive: true, force: true }));
export const scratch = () => mkdtempSync(join(root, 'scratch-'));

const scale = Number(process.env.BENCH_ROUNDS ?? 1);
if (!(scale > 0 && scale < Infinity)) throw new Error('BENCH_ROUNDS must be a number above 0, such as 0.2.');

function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(values.length - 1) >> 1] + sorted[values.length >> 1]) / 2;
}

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

/** Samples the contenders in turns, after a round of warm-up, and prints the medians. */
export async function compare(title, contenders, { rounds = 15, unit = 'ms' } = {}) {
  const names = Object.keys(contenders);
  const samples = Object.fromEntries(names.map((name) => [name, []]));
  for (const name of names) await contenders[name]();
  for (const turn of turns(names.length, Math.ceil(rounds * scale))) {
    samples[names[turn]].push((await contenders[names[turn]]()) * (unit === 'µs' ? 1000 : 1));
  }
  const medians = Object.fromEntries(names.map((name) => [name, median(samples[name])]));
  if (title) console.log(`\n${title} (${unit}, median of ${samples[names[0]].length})`);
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
  async function askWithChecksum(...request) {
    child.stdin.write(`${request.join(' ')}\n`);
    const { value } = await lines.next();
    const [elapsed, checksum] = String(value).split(' ').map(Number);
    check(elapsed > 0, `${command} answered ${value} to ${request.join(' ')}`);
    return { elapsed, checksum };
  }
  return {
    askWithChecksum,
    ask: async (...request) => (await askWithChecksum(...request)).elapsed,
    stop: () => child.stdin.end(),
  };
}

export const isEqual = (a, b) => Buffer.compare(bytesOf(a), bytesOf(b)) === 0;
const bytesOf = (array) => Buffer.from(array.buffer, array.byteOffset, array.byteLength);

/** What a script prints, in a new process. */
export function runNode(script, args = [], env = {}) {
  const options = { cwd: fromRoot(''), env: { ...process.env, ...env }, encoding: 'utf8' };
  return execFileSync(process.execPath, [script, ...args], options).trim();
}
