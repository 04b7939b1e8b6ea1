// pocld has no authentication, and listens on every address whatever it is told. So it and its clients run in a network
// namespace that has only loopback.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { HOME } from '../platforms/home.js';
import { isDebian, succeeds } from '../system.js';
import { buildRemote, DEBIAN_KEYS } from './build.js';

const AS_ROOT = process.getuid?.() === 0 ? [] : ['--map-root-user'];
const NAMESPACES = ['--net', '--pid', '--fork', '--kill-child', '--mount-proc'];
const WITH_LOOPBACK = ['sh', '-c', 'ip link set lo up && "$@"', 'sh'];

/** The driver comes from Debian, and a container may allow no namespaces. */
export const canRunServers = () =>
  isDebian() && existsSync(DEBIAN_KEYS) && succeeds('unshare', ...AS_ROOT, ...NAMESPACES, 'true');

/** Runs one of the project's scripts there, and returns what `spawnSync` does. All that it starts ends with it. */
export function runIsolated(script, args = [], stdio = 'inherit') {
  buildRemote();
  const cwd = fileURLToPath(new URL('../..', import.meta.url));
  const env = { ...process.env, EASYCL_PLATFORMS_DIR: HOME };
  delete env.EASYCL_DEVICE;
  const command = [...AS_ROOT, ...NAMESPACES, ...WITH_LOOPBACK, process.execPath, script, ...args];
  return spawnSync('unshare', command, { cwd, env, stdio, encoding: 'utf8' });
}
