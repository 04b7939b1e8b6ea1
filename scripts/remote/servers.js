// Two PoCL-Remote servers, for a script that `runIsolated` runs. Each has one thread for kernels, and keeps to one core, as if that
// were its machine: pocld polls without a pause while a command runs, and would otherwise do so on the other's core.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { HOME } from '../platforms/home.js';
import { CLIENT_DRIVER, SERVER } from './build.js';

const SERVED = {
  OCL_ICD_VENDORS: '/etc/OpenCL/vendors/pocl.icd',
  POCL_MAX_PTHREAD_COUNT: '1',
  POCL_CPU_MAX_CU_COUNT: '1',
  // In GiB. A test runs a job that is larger.
  POCL_MEMORY_LIMIT: '1',
  POCL_CACHE_DIR: join(HOME, 'caches/pocl-remote'),
};

/** A server takes three ports, and cannot take them again soon after another has. So each gets those of a number not yet used. */
let lastNumber = process.pid * 128;
const nextPort = () => 10010 + (++lastNumber % 7001) * 3;

function assertIsolated() {
  const interfaces = readFileSync('/proc/net/dev', 'utf8').match(/\S+(?=:)/g);
  if (interfaces.join() !== 'lo') throw new Error('pocld must not run where there is a network. Use runIsolated.');
}

function allowedCores() {
  const [, list] = /Cpus_allowed_list:\s*(\S+)/.exec(readFileSync('/proc/self/status', 'utf8'));
  return list.split(',').flatMap((range) => {
    const [first, last = first] = range.split('-').map(Number);
    return Array.from({ length: last - first + 1 }, (_, at) => first + at);
  });
}

function isListening(port) {
  const hex = port.toString(16).toUpperCase().padStart(4, '0');
  return readFileSync('/proc/net/tcp', 'utf8').includes(`:${hex} 00000000:0000 0A`);
}

function start(core) {
  const port = nextPort();
  const command = ['--cpu-list', core, SERVER, '-a', '127.0.0.1', '-p', port].map(String);
  const child = spawn('taskset', command, { env: { ...process.env, ...SERVED }, stdio: 'ignore' });
  return { port, child, ended: once(child, 'exit') };
}

async function ready({ port, child }) {
  for (let tries = 0; !isListening(port) || !isListening(port + 1); tries++) {
    if (child.exitCode !== null || tries === 1000) throw new Error(`pocld did not start on port ${port}.`);
    await sleep(10);
  }
}

/** Gives a client's environment, in which `SERVER_PIDS` lists the servers' processes, and what stops them. */
export async function startServers() {
  assertIsolated();
  const cores = allowedCores();
  const servers = [start(cores[0]), start(cores.at(-1))];
  await Promise.all(servers.map(ready));
  const env = {
    OCL_ICD_VENDORS: CLIENT_DRIVER,
    POCL_DEVICES: 'remote remote',
    ...Object.fromEntries(servers.map(({ port }, at) => [`POCL_REMOTE${at}_PARAMETERS`, `127.0.0.1:${port}/0`])),
    SERVER_PIDS: servers.map(({ child }) => child.pid).join(' '),
  };
  const stop = async () => {
    for (const { child } of servers) child.kill('SIGKILL');
    await Promise.all(servers.map(({ ended }) => ended));
  };
  return { env, stop };
}

export async function withServers(use) {
  const { env, stop } = await startServers();
  try {
    return await use(env);
  } finally {
    await stop();
  }
}
