// `easycl check`: runs a user's script in a child process, on Oclgrind or with checked runs on a device. `Findings`
// merges Oclgrind's log with what the library found in the child, and nodeFlags.ts lets Node run a TypeScript script.

import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  closeSync,
  constants,
  existsSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Command, type ParseOptionsResult } from 'commander';
import { toPath } from '../../source/text/files';
import { deviceFlag } from '../buildFlags';
import { plural, UsageError } from '../output';
import { Findings } from './Findings';
import { nodeFlagsFor } from './nodeFlags';

const OCLGRIND_FOLDERS = ['/usr/lib/oclgrind', '/usr/lib64/oclgrind', '/usr/local/lib', '/usr/lib'];
const MAX_REPORTS = 200_000;
const INSTALL_ADVICE = 'Install it (Debian, Ubuntu: sudo apt-get install oclgrind)';
const NEEDS_LINUX = 'Oclgrind needs Linux, where a driver can be chosen for one process.';
const CHECKED_RUNS_NOTICE =
  'Using checked runs on the device. Races are found only where they are sure, and barrier divergence is not.';

interface CheckFlags {
  readonly oclgrind?: string;
  /** An empty string means checked runs on whichever device the script opens. */
  readonly device?: string;
}

/**
 * The path of Oclgrind's library, or undefined to use checked runs on a device. In that case it prints why, and what
 * checked runs cannot find.
 */
function chooseOclgrind({ oclgrind, device }: CheckFlags): string | undefined {
  const isLinux = process.platform === 'linux';
  if (oclgrind) {
    if (!isLinux) throw new UsageError(NEEDS_LINUX);
    const path = toPath('--oclgrind', oclgrind);
    if (existsSync(path)) return path;
    throw new UsageError(
      `There is no Oclgrind at ${oclgrind}. ${INSTALL_ADVICE}, or give the path of its liboclgrind-rt-icd.so.`,
    );
  }
  if (device === undefined) {
    const library = isLinux && OCLGRIND_FOLDERS.map((folder) => join(folder, 'liboclgrind-rt-icd.so')).find(existsSync);
    if (library) return library;
    console.error(
      `easycl: ${isLinux ? `Oclgrind was not found. ${INSTALL_ADVICE}, or give its path with --oclgrind.` : NEEDS_LINUX}`,
    );
  }
  console.error(`easycl: ${CHECKED_RUNS_NOTICE}`);
  return undefined;
}

/** Environment variables that make Oclgrind the only driver, with its checks on and its log in `tempFolder`. */
function oclgrindEnvironment(tempFolder: string, library: string): NodeJS.ProcessEnv {
  mkdirSync(join(tempFolder, 'vendors'));
  writeFileSync(join(tempFolder, 'vendors', 'oclgrind.icd'), library);
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(EASYCL_(DEVICE|LIBRARY|CHECKED)|CL_GPUOFFSET|OCL_ICD_.*)$/.test(name),
  );
  return {
    OCLGRIND_GLOBAL_MEM_SIZE: String(2 ** 31 - 1),
    ...Object.fromEntries(inherited),
    OCL_ICD_VENDORS: join(tempFolder, 'vendors'),
    OCLGRIND_LOG: join(tempFolder, 'log'),
    OCLGRIND_DATA_RACES: '1',
    // The optimizer turns shifts into llvm.fshl and other intrinsics that Oclgrind cannot run.
    OCLGRIND_BUILD_OPTIONS: `${process.env.OCLGRIND_BUILD_OPTIONS ?? ''} -cl-opt-disable`.trim(),
    OCLGRIND_MAX_ERRORS: String(MAX_REPORTS),
  };
}

/** Runs the script. If it fails, returns how, worded to follow "the script". */
async function runScript(command: string[], env: NodeJS.ProcessEnv): Promise<string | undefined> {
  // Survive Ctrl-C, which ends the script, so that the findings so far are still printed.
  process.on('SIGINT', () => undefined);
  const child = spawn(process.execPath, command, { env, stdio: 'inherit' });
  const [status, signal] = (await once(child, 'exit')) as [number | null, string | null];
  if (status === 0) return undefined;
  return signal ? `was ended by ${signal}` : `exited with ${status}`;
}

/** Like `runScript`, and passes Oclgrind's log to `findings` as it is written. */
async function runScriptWithLog(
  command: string[],
  env: NodeJS.ProcessEnv,
  findings: Findings,
): Promise<string | undefined> {
  // The log is a named pipe, because Oclgrind would truncate a file each time that the script opens a context.
  execFileSync('mkfifo', [env.OCLGRIND_LOG!]);
  const log = openSync(env.OCLGRIND_LOG!, constants.O_RDWR | constants.O_NONBLOCK);
  const chunk = Buffer.alloc(2 ** 16);
  const drain = (): void => {
    try {
      for (;;) findings.read(chunk.toString('utf8', 0, readSync(log, chunk)));
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') throw error;
    }
  };
  const timer = setInterval(drain, 2);
  try {
    const failure = await runScript(command, env);
    drain();
    findings.read('', true);
    return failure;
  } finally {
    clearInterval(timer);
    closeSync(log);
  }
}

async function check(script: string, args: string[], flags: CheckFlags): Promise<void> {
  if (!existsSync(script)) throw new UsageError(`There is no script ${script}.`);
  const path = toPath('The script', script);
  const command = [...nodeFlagsFor(path), path, ...args];
  const library = chooseOclgrind(flags);
  const tempFolder = mkdtempSync(join(tmpdir(), 'easycl-check-'));
  try {
    const checkVariables = {
      EASYCL_CACHE_DIR: join(tempFolder, 'cache'),
      EASYCL_CHECK_SOURCES: join(tempFolder, 'sources'),
    };
    mkdirSync(checkVariables.EASYCL_CHECK_SOURCES);
    const findings = new Findings(checkVariables.EASYCL_CHECK_SOURCES);
    const device = flags.device ? { EASYCL_DEVICE: flags.device } : {};
    const failure = library
      ? await runScriptWithLog(command, { ...oclgrindEnvironment(tempFolder, library), ...checkVariables }, findings)
      : await runScript(command, { ...process.env, ...device, EASYCL_CHECKED: '1', ...checkVariables });
    const problems = findings.list();
    if (problems.length > 0) console.error(`\n${problems.join('\n\n')}\n`);
    if (findings.isCutShort)
      console.error(`Oclgrind stopped after ${MAX_REPORTS} reports. Fix these, and check again.`);
    const outcome = `${plural(problems.length, 'problem')} found${failure ? `; the script ${failure}` : ''}`;
    if (problems.length > 0 || failure) throw new UsageError(`${outcome}.`);
    console.error(`easycl: ${outcome}.`);
  } finally {
    rmSync(tempFolder, { recursive: true, force: true });
  }
}

/** Lets `--device` stand just before the script with no value. Commander would take the script for an optional value. */
class CheckCommand extends Command {
  override parseOptions(words: string[]): ParseOptionsResult {
    const isScript = (word: string): boolean =>
      /\.[cm]?[jt]sx?$/.test(word) || (existsSync(word) && statSync(word).isFile());
    const scriptIndex = words.findIndex(isScript);
    const hasNoValue = ['--device', '-d'].includes(words[scriptIndex - 1] ?? '');
    return super.parseOptions(hasNoValue ? [...words.slice(0, scriptIndex), '', ...words.slice(scriptIndex)] : words);
  }
}

export function checkCommand(): Command {
  const onDevice = deviceFlag().conflicts('oclgrind');
  onDevice.description = `use checked runs in place of Oclgrind, on ${onDevice.description}; leave the value out for the script's own`;
  return new CheckCommand('check')
    .description(
      'Run a script on Oclgrind or a device, and report out-of-bounds access, data races and barrier divergence.',
    )
    .argument('<script>', 'a script that uses easycl, in JavaScript or TypeScript')
    .argument('[args...]', "the script's own arguments")
    .addOption(onDevice)
    .option('--oclgrind <library>', 'the path of liboclgrind-rt-icd.so, if it is in an unusual place')
    .passThroughOptions()
    .action(check);
}
