import type { Stats } from 'node:fs';
import { homedir } from 'node:os';
import { isAbsolute, join, resolve } from 'node:path';
import { EasyCLError } from '../errors/EasyCLError';

export function defaultCacheFolder(): string {
  const { EASYCL_CACHE_DIR, LOCALAPPDATA, XDG_CACHE_HOME } = process.env;
  if (EASYCL_CACHE_DIR) return resolve(EASYCL_CACHE_DIR);
  if (process.platform === 'win32') return join(LOCALAPPDATA || join(homedir(), 'AppData', 'Local'), 'easycl', 'Cache');
  if (process.platform === 'darwin') return join(homedir(), 'Library', 'Caches', 'easycl');
  return join(XDG_CACHE_HOME && isAbsolute(XDG_CACHE_HOME) ? XDG_CACHE_HOME : join(homedir(), '.cache'), 'easycl');
}

/**
 * Throws `CACHE_UNUSABLE` if another user could have written `path`. A binary is native code, so whoever can write to
 * the cache can run code as the user who reads it.
 */
export function checkTrusted(path: string, { uid, gid, mode }: Stats): void {
  const user = process.geteuid?.();
  if (user === undefined) return; // Windows has access lists, which Node cannot read.
  // Many systems give each user a group of their own, with the same number, and make new files writable for it.
  const isPrivateGroup = gid === uid && (uid === 0 || gid === process.getegid?.());
  let problem: string | undefined;
  if (uid !== user && uid !== 0) problem = 'it belongs to another user. Change its owner to you or to root';
  else if (mode & 0o002 || (mode & 0o020 && !isPrivateGroup))
    problem = 'other users can write to it. Run chmod go-w on it';
  if (problem) throw new EasyCLError('CACHE_UNUSABLE', `${path} is not trusted: ${problem}`);
}
