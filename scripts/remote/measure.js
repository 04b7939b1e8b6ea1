// The part of the benchmark's remote suite that is inside the namespace.
import { spawnSync } from 'node:child_process';
import { withServers } from './servers.js';

const command = ['bench/group/measure.js', 'through two servers'];
const { status } = await withServers((env) =>
  spawnSync(process.execPath, command, { env: { ...process.env, ...env }, stdio: 'inherit' }),
);
process.exitCode = status ?? 1;
