// `easycl doctor`: runs small checks on each device, and prints a table for a bug report. checks.ts lists the checks.
// isolate.ts runs each in a child process, so a driver that crashes or hangs fails only that check.

import { readFileSync } from 'node:fs';
import { release, type } from 'node:os';
import { join } from 'node:path';
import { Command, InvalidArgumentError, Option } from 'commander';
import type { DeviceInfo } from 'easycl';
import { deviceFlag } from '../buildFlags';
import { printRows } from '../output';
import { CHECKS, LIST_DEVICES, type Outcome, performCheck } from './checks';
import { CHILD_COMMAND, runIsolated } from './isolate';

interface Flags {
  readonly device?: string;
  readonly only?: string[];
  readonly timeout: number;
  readonly json?: boolean;
}

type ListedDevice = Pick<DeviceInfo, 'index' | 'name' | 'type' | 'vendor' | 'version' | 'driverVersion'> & {
  platform: string;
};

function parseSeconds(text: string): number {
  if (Number(text) > 0 && Number(text) <= 86_400) return Number(text);
  throw new InvalidArgumentError('Write a number of seconds, above 0 and up to 86400.');
}

function versions(): Record<'easycl' | 'runtime' | 'system', string> {
  const { version } = JSON.parse(readFileSync(join(__dirname, '../package.json'), 'utf8')) as { version: string };
  const runtime = ['bun', 'deno'].find((name) => process.versions[name]) ?? 'node';
  return {
    easycl: version,
    runtime: `${runtime} ${process.versions[runtime]}`,
    system: `${type()} ${release()} ${process.arch}`,
  };
}

const isAcceptable = ({ status }: Outcome): boolean => status === 'ok' || status === 'not supported';

function doctor({ device: choice, only, timeout, json }: Flags): void {
  const about = versions();
  if (!json) console.log(`easycl ${about.easycl}, ${about.runtime}, ${about.system}`);
  const listing = runIsolated(LIST_DEVICES, choice, timeout);
  const problem = isAcceptable(listing) ? undefined : `Finding devices ${listing.status}: ${listing.detail}`;
  const devices = (problem ? [] : (JSON.parse(listing.detail) as ListedDevice[])).map((device) => {
    if (!json) {
      console.log(`\nDevice ${device.index}: ${device.name} (${device.type}, ${device.vendor})`);
      console.log(`${device.platform}\n${device.version}, driver ${device.driverVersion}`);
    }
    const checks = Object.keys(CHECKS)
      .filter((name) => only?.includes(name) ?? true)
      .map((name) => {
        const { status, detail } = runIsolated(name, String(device.index), timeout);
        // Print each row as soon as it is known, since a check can take long.
        if (!json) printRows([[name.padEnd(14), status.padEnd(13), detail.replace(/\s+/g, ' ').slice(0, 200)]], '  ');
        return { name, status, detail };
      });
    return { ...device, checks };
  });
  const ok = !problem && devices.every(({ checks }) => checks.every(isAcceptable));
  if (json) console.log(JSON.stringify({ ...about, ok, problem, devices }, null, 2));
  else if (problem) console.log(problem);
  if (!ok) process.exitCode = 1;
}

export function doctorCommand(): Command {
  return new Command('doctor')
    .description('Check that easycl works on each device, and print a table for a bug report.')
    .addOption(deviceFlag())
    .addOption(new Option('--only <checks...>', 'run only these checks').choices(Object.keys(CHECKS)))
    .option('--timeout <seconds>', 'the time limit of each check', parseSeconds, 120)
    .option('--json', 'print the report as JSON')
    .action(doctor);
}

/** The hidden subcommand that `runIsolated` starts for each check. */
export function doctorChildCommand(): Command {
  return new Command(CHILD_COMMAND).arguments('<file> <check> [device]').action(performCheck);
}
