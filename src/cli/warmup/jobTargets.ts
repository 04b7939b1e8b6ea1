// Finds the files that a job builds, and the devices that it builds them for.

import { readdirSync, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { DeviceInfo } from 'easycl';
import { toPath } from '../../source/text/files';
import { allDevices } from '../devices';
import { UsageError } from '../output';
import type { Job } from './job';

export function filesOf({ source, recursive, extension = 'cl', tag, values = [] }: Job): string[] {
  const root = toPath('The source', source);
  const isFolder = (path: string): boolean => statSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false;
  if (tag !== undefined && (isFolder(root) || values.length > 1)) {
    throw new UsageError('A tag names one program. Give it a single file, and at most one set of values.');
  }
  if (!isFolder(root)) return [root];

  const visited = new Set<string>();
  const walk = (folder: string): string[] => {
    // A symbolic link may lead back to a parent folder.
    const realPath = realpathSync(folder);
    if (visited.has(realPath)) return [];
    visited.add(realPath);
    return readdirSync(folder)
      .sort()
      .flatMap((name) => {
        const path = join(folder, name);
        if (isFolder(path)) return recursive ? walk(path) : [];
        return name.endsWith(`.${extension}`) ? [path] : [];
      });
  };
  const files = walk(root);
  if (files.length > 0) return files;
  throw new UsageError(`There are no .${extension} files in ${root}. Check "extension" and "recursive".`);
}

/**
 * The devices that a job's keys choose. Undefined stands for the device that `EasyCL.create()` opens.
 *
 * Keys take precedence as in cl-cache, whose job files this command reads: `platform_regex` over `platform_index`, and
 * `device_type` over `device_index` over `device_regex`.
 */
export function devicesOf(job: Job): (DeviceInfo | undefined)[] {
  const { platform_regex, platform_index, device_type, device_index, device_regex } = job;
  if ([platform_regex, platform_index, device_type, device_index, device_regex].every((key) => key === undefined))
    return [undefined];
  const all = allDevices();
  const onPlatform = all.filter(({ platform }) =>
    platform_regex ? platform_regex.test(platform.name) : platform.index === (platform_index ?? platform.index),
  );
  let chosen: DeviceInfo[];
  if (device_type) chosen = onPlatform.filter(({ type }) => device_type === 'all' || type === device_type);
  else if (device_regex && device_index === undefined)
    chosen = onPlatform.filter(({ name }) => device_regex.test(name));
  else chosen = onPlatform.slice(device_index ?? 0).slice(0, 1);
  if (chosen.length > 0) return chosen;
  const lines = all.map(
    ({ platform, indexInPlatform, name, type }) =>
      `\n  platform ${platform.index} (${platform.name}), device ${indexInPlatform}: ${name} (${type})`,
  );
  throw new UsageError(`No device matches the job's platform and device keys. There are:${lines.join('')}`);
}
