import { type CacheBackend, EasyCL, FileCache } from 'easycl';
import { clearBar, showBar } from '../../terminal/progressBar';
import { buildFile, type Values } from '../buildFlags';
import { fail, plural, UsageError } from '../output';
import type { Job } from './job';
import { devicesOf, filesOf } from './jobTargets';

/** A build survives a cache that it cannot write to. A warm-up that stored nothing has failed, so this watches the writes. */
class WatchedCache implements CacheBackend {
  stored = 0;
  fault: Error | undefined;

  constructor(
    private readonly files: FileCache,
    private readonly ignoresOld: boolean,
  ) {}

  get(key: string): Uint8Array | undefined {
    try {
      return this.ignoresOld ? undefined : this.files.get(key);
    } catch {
      return undefined; // The write that follows either replaces the entry or reports the fault.
    }
  }

  set(key: string, entry: Uint8Array): void {
    try {
      this.files.set(key, entry);
      this.stored++;
    } catch (error) {
      this.fault = new UsageError(`Cannot write to ${this.files.directory} (${(error as Error).message}).`);
    }
  }

  delete(key: string): void {
    this.files.delete(key);
  }

  keys(): string[] {
    return this.files.keys();
  }
}

/** Runs jobs, goes on after failures, and counts what happened. */
export class Warmer {
  private readonly counts = { compiled: 0, 'already cached': 0, failed: 0 };

  run(name: string, job: Job): void {
    this.attempt(name, () => {
      const variants = filesOf(job).flatMap((file) => (job.values ?? [undefined]).map((values) => ({ file, values })));
      const cache = new WatchedCache(new FileCache(job.output), job.force_rebuild ?? false);
      for (const device of devicesOf(job)) {
        const cl = EasyCL.create({ device, cache });
        for (const [index, { file, values }] of variants.entries()) {
          showBar(index, variants.length, `[${index + 1}/${variants.length}] ${file}`);
          this.attempt(file, () => this.warm(cl, cache, job, file, values));
          if (cache.fault) break;
        }
        cl.dispose();
        if (cache.fault) break;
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
    const storedBefore = cache.stored;
    const program = buildFile(cl, file, { options: job.options, values });
    if (job.tag !== undefined) program.tag(job.tag);
    program.dispose();
    if (cache.fault) throw cache.fault;
    if (!program.fromCache && cache.stored === storedBefore && job.tag === undefined) {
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

  private attempt(what: string, action: () => void): void {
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
