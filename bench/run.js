// Usage: npm run bench [-- suite ...]
// BENCH_ROUNDS=0.2 takes a fifth of the samples, for a quick look.
import { execFileSync, spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { EasyCL } from 'easycl';
import { HOME } from '../scripts/platforms/home.js';
import { pythonWithPyOpenCL } from '../scripts/system.js';
import { fromRoot, missed, scratch, startPeer } from './harness.js';

const known = readdirSync(fromRoot('bench/suites')).map((file) => file.replace('.js', ''));
const suites = process.argv.length > 2 ? process.argv.slice(2) : known;
if (suites.some((suite) => !known.includes(suite))) {
  console.error(`The suites are: ${known.join(', ')}`);
  process.exit(2);
}

Object.assign(process.env, { EASYCL_CACHE_DIR: scratch(), POCL_CACHE_DIR: scratch(), XDG_CACHE_HOME: scratch() });
// By default it is under XDG_CACHE_HOME, and it must outlast this run.
process.env.EASYCL_PLATFORMS_DIR = HOME;
const cl = EasyCL.create();
const { device } = cl;
process.env.EASYCL_DEVICE = String(device.index);
console.log(
  `${device.name}, ${device.platform.name} ${device.driverVersion}; ${cpus().length} cores; Node ${process.version}`,
);

const host = join(scratch(), 'host');
const cwd = fromRoot('bench/peers/c');
const sources = readdirSync(cwd).filter((file) => file.endsWith('.c'));
execFileSync('cc', ['-O2', '-o', host, ...sources, '-lOpenCL'], { cwd, stdio: 'inherit' });
const place = [device.platform.index, device.indexInPlatform].map(String);
const c = startPeer(host, place);
const python = startPeer(pythonWithPyOpenCL(), ['bench/peers/python/peer.py', ...place]);
const versionOf = (command) =>
  spawnSync(command, ['-c', 'import numpy; print(numpy.__version__)'], { encoding: 'utf8' }).stdout?.trim() ?? '';
const [newest] = [pythonWithPyOpenCL(), 'python3']
  .map((command) => ({ command, version: versionOf(command) }))
  .sort((a, b) => b.version.localeCompare(a.version, 'en', { numeric: true }));
// These could hold OpenBLAS to a slower kernel than its best.
for (const name of Object.keys(process.env)) if (name.startsWith('OPENBLAS_')) delete process.env[name];
const numpy = startPeer(newest.command, ['bench/peers/python/newest_numpy.py']);
console.log(`NumPy ${newest.version} for sort and matmul`);

for (const suite of suites) await (await import(`./suites/${suite}.js`)).default({ cl, c, numpy, python });
for (const peer of [c, numpy, python]) peer.stop();
console.log(missed.length ? `\nMissed targets:\n  ${missed.join('\n  ')}` : '\nAll targets met.');
