import { type CacheBackend, EasyCL, FileCache } from 'easycl';
import { clearBar, showBar } from '../../terminal/progressBar';
import { buildFile, type Values } from '../buildFlags';
import { fail, plural, UsageError } from '../output';
import type { Job } from './job';
import { devicesOf, filesOf } from './jobTargets';

/**
 * A file cache that counts its writes and remembers a failed one. The library ignores a cache that it cannot write to,
 * but for a warm-up that is a failure.
 */
class WatchedCache implements CacheBackend {
  writeCount = 0;
  writeError: Error | undefined;

  constructor(
    private readonly files: FileCache,
    private readonly forceRebuild: boolean,
  ) {}

  get(key: string): Uint8Array | undefined {
    try {
      return this.forceRebuild ? undefined : this.files.get(key);
    } catch {
      return undefined; // Treat it as a miss. The next write replaces the entry or reports the error.
    }
  }

  set(key: string, entry: Uint8Array): void {
    try {
      this.files.set(key, entry);
      this.writeCount++;
    } catch (error) {
      this.writeError = new UsageError(`Cannot write to ${this.files.directory} (${(error as Error).message}).`);
    }
  }

  delete(key: string): void {
    this.files.delete(key);
  }

  keys(): string[] {
    return this.files.keys();
  }
}

/** Builds each job's files on its devices. It goes on after a failure, and counts the outcomes. */
export class Warmer {
  private readonly counts = { compiled: 0, 'already cached': 0, failed: 0 };

  run(name: string, job: Job): void {
    this.countingFailure(name, () => {
      const variants = filesOf(job).flatMap((file) => (job.values ?? [undefined]).map((values) => ({ file, values })));
      const cache = new WatchedCache(new FileCache(job.output), job.force_rebuild ?? false);
      for (const device of devicesOf(job)) {
        const cl = EasyCL.create({ device, cache });
        for (const [index, { file, values }] of variants.entries()) {
          showBar(index, variants.length, `[${index + 1}/${variants.length}] ${file}`);
          this.countingFailure(file, () => this.warm(cl, cache, job, file, values));
          if (cache.writeError) break;
        }
        cl.dispose();
        if (cache.writeError) break;
      }
    });
  }

  summary(): string {
    const total = Object.values(this.counts).reduce((sum, count) => sum + count);
    return `${plural(total, 'build')}: ${Object.entries(this.counts)
      .map(([what, count]) => `${count} ${what}`)
      .join(', ')}`;
  }

  private warm(cl: EasyCL, cache: WatchedCache, job: Job, file: string, values: Values | undefined): void {
    const storedBefore = cache.writeCount;
    const program = buildFile(cl, file, { options: job.options, values });
    if (job.tag !== undefined) program.tag(job.tag);
    program.dispose();
    if (cache.writeError) throw cache.writeError;
    if (!program.fromCache && cache.writeCount === storedBefore && job.tag === undefined) {
      throw new UsageError(
        'It builds, but cannot be cached, as happens with a computed include. Give it a tag instead.',
      );
    }
    const outcome = program.fromCache ? 'already cached' : 'compiled';
    this.counts[outcome]++;
    clearBar();
    if (job.verbose)
      console.log(`${file}${values ? ` ${JSON.stringify(values)}` : ''} on ${cl.device.name}: ${outcome}`);
    if (job.verbose && program.buildLog) console.log(program.buildLog);
  }

  private countingFailure(what: string, action: () => void): void {
    try {
      action();
    } catch (error) {
      clearBar();
      if (error instanceof Error && !error.message.includes(what)) error.message = `${what}: ${error.message}`;
      fail(error);
      this.counts.failed++;
    }
  }
}
