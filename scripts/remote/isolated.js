// pocld has no authentication, and listens on every address whatever it is told. So it and its clients run in a network
// namespace that has only loopback.
import { spawnSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { HOME, stageApplication } from '../platforms/home.js';
import { node } from '../platforms/platforms.js';
import { IN_TRIXIE } from '../platforms/trixie.js';
import { buildRemote } from './build.js';

const STAGED = ['scripts', 'bench', 'test/scenarios', 'test/remote'];
const ISOLATE = ['--net', ...IN_TRIXIE, 'sh', '-c', 'ip link set lo up && exec "$@"', 'sh'];

/** Runs one of the project's scripts there, and returns what `spawnSync` does. All that it starts ends with it. */
export function runIsolated(script, args = [], stdio = 'inherit') {
  buildRemote();
  const cwd = stageApplication(STAGED);
  const env = { ...process.env, EASYCL_PLATFORMS_DIR: HOME, EASYCL_CACHE_DIR: join(cwd, 'cache') };
  delete env.EASYCL_DEVICE;
  try {
    return spawnSync('unshare', [...ISOLATE, node(22), script, ...args], { cwd, env, stdio, encoding: 'utf8' });
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
}
