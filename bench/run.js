// Usage: npm run bench [-- suite ...]
// BENCH_ROUNDS=0.2 takes a fifth of the samples, for a quick look.
import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { EasyCL } from 'easycl';
import { pythonWithPyOpenCL } from '../scripts/system.js';
import { fromRoot, missed, scratch, startPeer } from './harness.js';

const known = readdirSync(fromRoot('bench/suites')).map((file) => file.replace('.js', ''));
const suites = process.argv.length > 2 ? process.argv.slice(2) : known;
if (suites.some((suite) => !known.includes(suite))) {
  console.error(`The suites are: ${known.join(', ')}`);
  process.exit(2);
}

Object.assign(process.env, { EASYCL_CACHE_DIR: scratch(), POCL_CACHE_DIR: scratch(), XDG_CACHE_HOME: scratch() });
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

for (const suite of suites) await (await import(`./suites/${suite}.js`)).default({ cl, c, python });
c.stop();
python.stop();
console.log(missed.length ? `\nMissed targets:\n  ${missed.join('\n  ')}` : '\nAll targets met.');
