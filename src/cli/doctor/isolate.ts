import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Outcome } from './checks';

export const CHILD_COMMAND = 'doctor-child';

/** Hides the user's home folder, because reports get pasted into public bug trackers. */
const withoutHome = (text: string): string => (homedir().length > 1 ? text.replaceAll(homedir(), '~') : text);

/** Runs one check in a process of its own, with an empty cache folder and without the user's cache settings. */
export function runIsolated(name: string, device: string | undefined, seconds: number): Outcome {
  const folder = mkdtempSync(join(tmpdir(), 'easycl-doctor-'));
  const file = join(folder, 'outcome.json');
  const inherited = Object.entries(process.env).filter(([key]) => !/^EASYCL_(NO_)?CACHE/.test(key));
  try {
    const args = [__filename, CHILD_COMMAND, '--', file, name, ...(device === undefined ? [] : [device])];
    const { status, signal, error, stderr } = spawnSync(process.execPath, args, {
      env: { ...Object.fromEntries(inherited), EASYCL_CACHE_DIR: join(folder, 'cache') },
      stdio: ['ignore', 'ignore', 'pipe'],
      encoding: 'utf8',
      maxBuffer: 2 ** 26,
      timeout: Math.ceil(seconds * 1000),
      killSignal: 'SIGKILL',
    });
    if (error && 'code' in error && error.code === 'ETIMEDOUT')
      return { status: 'timed out', detail: `No end within ${seconds} s` };
    if (status !== 0 || !existsSync(file)) {
      const cause = error?.message ?? `${signal ?? `Exit code ${status}`} ${withoutHome(stderr).trim().slice(-500)}`;
      return { status: 'crashed', detail: withoutHome(cause).trim() };
    }
    const outcome = JSON.parse(readFileSync(file, 'utf8')) as Outcome;
    return { ...outcome, detail: withoutHome(outcome.detail) };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
