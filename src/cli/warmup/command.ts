// `easycl warmup`: compiles kernel files into the cache ahead of time. A job (job.ts) comes from the flags or from a
// YAML file (jobFile.ts). jobTargets.ts finds its files and devices, and `Warmer` builds them.

import { dirname, resolve } from 'node:path';
import { Command, InvalidArgumentError } from 'commander';
import { type Values, withBuildFlags } from '../buildFlags';
import { UsageError } from '../output';
import { type Job, READERS } from './job';
import { Warmer } from './Warmer';

interface Flags extends Record<string, unknown> {
  readonly yaml?: string;
  readonly source?: string[];
  readonly output?: string;
  readonly values?: Values;
}

/** Parses a flag's value in the same way as the job file's `key`. */
function flagParser(key: keyof typeof READERS): (text: string) => unknown {
  return (text) => {
    try {
      return READERS[key](text);
    } catch (error) {
      throw new InvalidArgumentError((error as Error).message);
    }
  };
}

async function warmup(paths: string[], { yaml, source = [], output, values, ...rest }: Flags): Promise<void> {
  const sources = [...paths, ...source];
  if ((yaml === undefined) === (sources.length === 0))
    throw new UsageError('Give either files and folders, or --yaml with a job file.');
  // Commander names a flag in camelCase, and a job's keys are in snake_case.
  const jobEntries = Object.entries(rest).map(([flag, value]) => [
    flag.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`),
    value,
  ]);
  const overrides = {
    ...Object.fromEntries(jobEntries),
    ...(output && { output: resolve(output) }),
    ...(values && { values: [values] }),
  } as Partial<Job>;
  if (overrides.tag !== undefined && sources.length !== 1)
    throw new UsageError('A tag names one program. Give it a single file.');

  const jobs =
    yaml === undefined
      ? sources.map((path) => ({ name: path, job: { source: path } }))
      : (await import('./jobFile')).readJobFile(yaml);
  // Every path in a job file is relative to that file's folder, those after -I included.
  if (yaml !== undefined) process.chdir(dirname(yaml));
  const warmer = new Warmer();
  for (const { name, job } of jobs) warmer.run(name, { ...job, ...overrides });
  console.log(warmer.summary());
}

export function warmupCommand(): Command {
  return withBuildFlags(new Command('warmup'))
    .description('Compile files or folders into the cache. With --yaml, flags override the keys of every job.')
    .argument('[source...]', 'files or folders')
    .option('-y, --yaml <file>', 'read the jobs from this file')
    .option('-s, --source <path>', 'a file or folder; repeat it for more', (path, earlier: string[] = []) => [
      ...earlier,
      path,
    ])
    .option('-o, --output <folder>', 'the cache folder, if not the default one')
    .option('-R, --recursive', 'look in subfolders too')
    .option('-e, --extension <text>', 'which files of a folder to build (default: cl)', flagParser('extension'))
    .option('-t, --tag <name>', 'also store a single file under this tag')
    .option('-f, --force-rebuild', 'compile even what is cached')
    .option('-v, --verbose', 'print each result, and warnings')
    .option('--platform-index <n>', 'choose the platform by index', flagParser('platform_index'))
    .option('--platform-regex <pattern>', 'choose platforms by name', flagParser('platform_regex'))
    .option('--device-index <n>', 'choose the device by index', flagParser('device_index'))
    .option('--device-regex <pattern>', 'choose devices by name', flagParser('device_regex'))
    .option('--device-type <type>', 'choose devices by type: cpu, gpu or all', flagParser('device_type'))
    .action(warmup);
}
