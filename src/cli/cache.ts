// `easycl cache`: lists, verifies and removes the entries of the cache folder.

import { Command, InvalidArgumentError } from 'commander';
import { FileCache } from 'easycl';
import { formatBytes, plural, printRows, UsageError } from './output';

function parseSize(text: string): number {
  const [, number, unit] = /^(\d+(?:\.\d+)?)\s*([KMG]?)(?:i?B)?$/i.exec(text) ?? [];
  if (!number) throw new InvalidArgumentError('Write a size such as 500K, 100M or 2G.');
  return Math.floor(Number(number) * 1024 ** ['', 'K', 'M', 'G'].indexOf(unit!.toUpperCase()));
}

const countOfEntries = (count: number): string => plural(count, 'entry', 'entries');

function list(cache: FileCache, { json }: { json?: boolean }): void {
  const all = cache.list();
  if (json) return console.log(JSON.stringify(all, null, 2));
  const rows = all.map(({ kind, bytes, lastUsed, name, device, problem }) => [
    kind,
    formatBytes(bytes),
    lastUsed.toISOString().slice(0, 19),
    name ?? `damaged: ${problem}`,
    device ?? '',
  ]);
  if (rows.length > 0) printRows([['Kind', 'Size', 'Last used (UTC)', 'Name', 'Device'], ...rows]);
  console.log(
    `${countOfEntries(all.length)}, ${formatBytes(all.reduce((sum, { bytes }) => sum + bytes, 0))}, in ${cache.directory}`,
  );
}

function verify(cache: FileCache): void {
  const all = cache.list();
  const damaged = all.filter(({ problem }) => problem);
  for (const { key, problem } of damaged) console.log(`${key}: ${problem}`);
  console.log(`${countOfEntries(all.length)} checked, ${damaged.length} damaged`);
  if (damaged.length > 0)
    throw new UsageError('A damaged binary is replaced by its next build. A damaged tag must be tagged again.');
}

function clear(cache: FileCache, { tags, tuning }: { tags?: boolean; tuning?: boolean }): void {
  const chosen = cache.keys().filter((key) => (tags && key.startsWith('tag-')) || (tuning && key.startsWith('tune-')));
  for (const key of chosen) cache.delete(key);
  console.log(`Removed ${plural(chosen.length + cache.prune(0), 'file')}; ${countOfEntries(cache.keys().length)} left`);
}

export function cacheCommand(): Command {
  const parent = new Command('cache').description('Inspect and clean the binary cache.');
  const addSubcommand = <Flags>(
    name: string,
    description: string,
    action: (cache: FileCache, flags: Flags) => void,
  ): Command =>
    parent
      .command(name)
      .description(description)
      .option('--dir <folder>', 'the cache folder, if not the default one')
      .action((flags: Flags & { dir?: string }) => action(new FileCache(flags.dir), flags));

  addSubcommand('dir', "Print the cache's folder.", (cache) => console.log(cache.directory));
  addSubcommand('list', 'List the entries, the most recently used first.', list).option('--json', 'print them as JSON');
  addSubcommand('verify', 'Check every entry, and fail if one is damaged.', verify);
  addSubcommand(
    'prune',
    'Remove the least recently used binaries, and abandoned files.',
    (cache, { maxSize }: { maxSize?: number }) => console.log(`Removed ${plural(cache.prune(maxSize), 'file')}`),
  ).option('--max-size <size>', 'how much to keep, such as 100M (default: 512M)', parseSize);
  addSubcommand('clear', 'Remove all binaries. Tags and tuning results stay unless asked for.', clear)
    .option('--tags', 'remove tags too')
    .option('--tuning', 'remove tuning results too');
  return parent;
}
