// Runs the device tests on zink, in the Debian 13 chroot.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { HOME } from './home.js';
import { IN_TRIXIE, TRIXIE } from './trixie.js';

const PROJECT = fileURLToPath(new URL('../..', import.meta.url));
const VITEST = ['node_modules/vitest/vitest.mjs', 'run', '--config', 'test/zink/support/vitest.config.js'];

/** What goes before `IN_TRIXIE` to show the project at /mnt there, to that command alone. */
const WITH_PROJECT = [
  ...['unshare', '--mount', '--propagation', 'private'],
  ...['sh', '-c', 'mount --bind "$1" "$2" && shift 2 && exec "$@"', 'sh', PROJECT, join(TRIXIE, 'mnt')],
];

/** Says whether they passed. `node` is the command that starts Node in the chroot, and `env` is added to its environment. */
export function runDeviceTests(node, env) {
  const [command, ...args] = [...WITH_PROJECT, ...IN_TRIXIE, 'env', '--chdir=/mnt', ...node, ...VITEST];
  return spawnSync(command, args, { cwd: HOME, env: { ...process.env, ...env }, stdio: 'inherit' }).status === 0;
}
