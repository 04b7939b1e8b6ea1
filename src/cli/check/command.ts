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
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Command } from 'commander';
import { toPath } from '../../source/text/files';
import { plural, UsageError } from '../output';
import { Findings } from './Findings';
import { nodeFlagsFor } from './nodeFlags';

const FOLDERS = ['/usr/lib/oclgrind', '/usr/lib64/oclgrind', '/usr/local/lib', '/usr/lib'];
const MAX_REPORTS = 200_000;

function findOclgrind(given: string | undefined): string {
  if (process.platform !== 'linux')
    throw new UsageError('check needs Linux, where a driver can be chosen for one process.');
  const library = (
    given ? [toPath('--oclgrind', given)] : FOLDERS.map((folder) => join(folder, 'liboclgrind-rt-icd.so'))
  ).find(existsSync);
  if (library) return library;
  throw new UsageError(
    'check needs Oclgrind, and cannot find it. Install it (Debian, Ubuntu: sudo apt-get install oclgrind), ' +
      'or give the path of its liboclgrind-rt-icd.so with --oclgrind.',
  );
}

/** Makes Oclgrind the only driver, with its checks on and its log going to `home`. */
function environmentIn(home: string, library: string): NodeJS.ProcessEnv {
  for (const folder of ['vendors', 'sources']) mkdirSync(join(home, folder));
  writeFileSync(join(home, 'vendors', 'oclgrind.icd'), library);
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(EASYCL_DEVICE|EASYCL_LIBRARY|CL_GPUOFFSET|OCL_ICD_.*)$/.test(name),
  );
  return {
    OCLGRIND_GLOBAL_MEM_SIZE: String(2 ** 31 - 1),
    ...Object.fromEntries(inherited),
    OCL_ICD_VENDORS: join(home, 'vendors'),
    OCLGRIND_LOG: join(home, 'log'),
    OCLGRIND_DATA_RACES: '1',
    // The optimizer turns shifts into llvm.fshl and other intrinsics that Oclgrind cannot run.
    OCLGRIND_BUILD_OPTIONS: `${process.env.OCLGRIND_BUILD_OPTIONS ?? ''} -cl-opt-disable`.trim(),
    OCLGRIND_MAX_ERRORS: String(MAX_REPORTS),
    EASYCL_CACHE_DIR: join(home, 'cache'),
    EASYCL_CHECK_SOURCES: join(home, 'sources'),
  };
}

/** Runs the script, and returns how it failed, if it did. */
async function runWatched(command: string[], env: NodeJS.ProcessEnv, findings: Findings): Promise<string | undefined> {
  // A pipe, since Oclgrind would empty a file each time that the script opens a context.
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
  // Ctrl-C reaches the script too, and what was found until then is still worth printing.
  process.on('SIGINT', drain);
  const timer = setInterval(drain, 2);
  try {
    const [status, signal] = (await once(spawn(process.execPath, command, { env, stdio: 'inherit' }), 'exit')) as [
      number | null,
      string | null,
    ];
    drain();
    findings.read('', true);
    return status === 0 ? undefined : signal ? `was ended by ${signal}` : `exited with ${status}`;
  } finally {
    clearInterval(timer);
    closeSync(log);
  }
}

async function check(script: string, args: string[], { oclgrind }: { oclgrind?: string }): Promise<void> {
  if (!existsSync(script)) throw new UsageError(`There is no script ${script}.`);
  const path = toPath('The script', script);
  const command = [...nodeFlagsFor(path), path, ...args];
  const library = findOclgrind(oclgrind);
  const home = mkdtempSync(join(tmpdir(), 'easycl-check-'));
  try {
    const findings = new Findings(join(home, 'sources'));
    const failure = await runWatched(command, environmentIn(home, library), findings);
    const problems = findings.list();
    if (problems.length > 0) console.error(`\n${problems.join('\n\n')}\n`);
    if (findings.isCutShort)
      console.error(`Oclgrind stopped after ${MAX_REPORTS} reports. Fix these, and check again.`);
    const outcome = `${plural(problems.length, 'problem')} found${failure ? `; the script ${failure}` : ''}`;
    if (problems.length > 0 || failure) throw new UsageError(`${outcome}.`);
    console.error(`easycl: ${outcome}.`);
  } finally {
    rmSync(home, { recursive: true, force: true });
  }
}

export function checkCommand(): Command {
  return new Command('check')
    .description('Run a script on Oclgrind, and report out-of-bounds access, data races and barrier divergence.')
    .argument('<script>', 'a script that uses easycl, in JavaScript or TypeScript')
    .argument('[args...]', "the script's own arguments")
    .option('--oclgrind <library>', 'the path of liboclgrind-rt-icd.so, if it is in an unusual place')
    .passThroughOptions()
    .action(check);
}
