// Two PoCL-Remote servers with one thread each, for a script that `runIsolated` runs.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { HOME } from '../platforms/home.js';
import { CLIENT_DRIVER, SERVER } from './build.js';

const SERVED = {
  OCL_ICD_VENDORS: '/etc/OpenCL/vendors/pocl.icd',
  POCL_DEVICES: 'cpu',
  POCL_CPU_MAX_CU_COUNT: '1',
  POCL_CACHE_DIR: join(HOME, 'caches/pocl'),
};

/** A server takes three ports, and cannot take them again soon after another has. */
let nextPort = 11000;

function assertIsolated() {
  const interfaces = readFileSync('/proc/net/dev', 'utf8').match(/\S+(?=:)/g);
  if (interfaces.join() !== 'lo') throw new Error('pocld must not run where there is a network. Use runIsolated.');
}

function isListening(port) {
  const hex = port.toString(16).toUpperCase().padStart(4, '0');
  return readFileSync('/proc/net/tcp', 'utf8').includes(`:${hex} 00000000:0000 0A`);
}

function start() {
  const port = (nextPort += 10);
  const env = { ...process.env, ...SERVED };
  const child = spawn(SERVER, ['-a', '127.0.0.1', '-p', String(port)], { env, stdio: 'ignore' });
  return { port, child, ended: once(child, 'exit') };
}

async function ready({ port, child }) {
  for (let tries = 0; !isListening(port) || !isListening(port + 1); tries++) {
    if (child.exitCode !== null || tries === 1000) throw new Error(`pocld did not start on port ${port}.`);
    await sleep(10);
  }
}

/** Calls `use` with a client's environment, in which `SERVER_PIDS` lists the servers' processes, and then stops them. */
export async function withServers(use) {
  assertIsolated();
  const servers = [start(), start()];
  try {
    await Promise.all(servers.map(ready));
    return await use({
      OCL_ICD_VENDORS: CLIENT_DRIVER,
      POCL_DEVICES: 'remote remote',
      ...Object.fromEntries(servers.map(({ port }, at) => [`POCL_REMOTE${at}_PARAMETERS`, `127.0.0.1:${port}/0`])),
      SERVER_PIDS: servers.map(({ child }) => child.pid).join(' '),
    });
  } finally {
    for (const { child } of servers) child.kill('SIGKILL');
    await Promise.all(servers.map(({ ended }) => ended));
  }
}
