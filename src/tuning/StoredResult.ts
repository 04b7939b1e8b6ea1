import type { EntryMetadata } from '../cache/entry';
import { tuningKey } from '../cache/keys';
import type { Builder } from '../easycl/build/Builder';
import type { EasyCL } from '../easycl/EasyCL';
import { EasyCLError } from '../errors/EasyCLError';
import { driverVariables } from '../opencl/driverVariables';
import type { Steps } from '../opencl/slowCalls';
import { dataShapes, rehearse } from './problem';
import { DEFAULT_TOLERANCE, type Reference } from './Reference';
import { recheck, type Searched } from './search';
import { spell } from './space';
import type { Subject } from './subject';
import type { IndexedTrial, TuneOptions, Variant } from './types';

/** How many problems are kept that differ only in their launches. */
const MAX_RESULTS = 64;

interface Result extends Searched {
  /** The check that the winner passed, with digests of the reference's values and function. Earlier releases stored none. */
  readonly passed?: { readonly tolerance: number; readonly values: string; readonly code?: string };
  /** A digest of all that the winner compiled, so that a changed header or nested template shows. */
  readonly winner: string;
  /** A digest of the winner's launches, for a problem with no `key`. */
  readonly launches?: string;
}

interface TuningMetadata extends EntryMetadata, Result {
  /** The newest first. */
  readonly earlier?: readonly Result[];
}

/** One problem's place in the cache. */
export class StoredResult {
  private readonly builder: Builder;
  private readonly key: string;
  /** The first release's key, which knows nothing of the data, the limits or the driver's variables. */
  private readonly firstKey: string;
  private readonly rehearsed = new Map<number, string | undefined>();

  constructor(
    private readonly cl: EasyCL,
    private readonly subject: Subject,
    private readonly variants: readonly Variant[],
    private readonly options: TuneOptions,
    private readonly referenceOf: () => Reference,
  ) {
    const builder = (this.builder = cl.builder);
    const { platform, maxWorkGroupSize, maxWorkItemSizes, localMemorySize } = builder.context.device;
    const problem = [subject.name, ...subject.identity, spell(variants), options.key ?? ''];
    const limits = [maxWorkGroupSize, maxWorkItemSizes, localMemorySize];
    const variables = [...driverVariables(platform.name, 'build'), ...driverVariables(platform.name, 'limits')];
    // A descent's winner must not answer for an exhaustive search, whose key is older than strategies.
    const strategy = options.strategy === 'descent' ? [options.strategy] : [];
    // Checked runs have other timings.
    const checked = builder.isChecked ? ['checked'] : [];
    this.key = tuningKey(builder.deviceKey, [
      ...problem,
      dataShapes(options),
      limits,
      variables,
      ...strategy,
      ...checked,
    ]);
    this.firstKey = tuningKey(builder.deviceKey, problem);
  }

  /** A result whose winner passes today's check. Unless it is known to, the winner is run once. */
  *load(): Steps<Searched | undefined> {
    const result = yield* this.find();
    if (!result || this.isVouchedFor(result)) return result;
    const winner = this.variants[result.table[0]!.variant]!;
    const verdict = yield* recheck(this.cl, this.subject, winner, this.options, this.referenceOf);
    if (verdict === 'right') yield* this.save(result);
    return verdict === 'wrong' ? undefined : result;
  }

  *save({ table, seconds }: Searched): Steps<void> {
    const { store, identity } = this.builder;
    const winner = store && this.digestOf(table);
    if (!store || winner === undefined) return;
    const { key, options } = this;
    const launches = options.key ? undefined : yield* this.launchesOf(table);
    options.signal?.throwIfAborted();
    if (!options.key && launches === undefined) return;
    const others = options.key ? [] : this.read(key).filter((result) => result.launches !== launches);
    const earlier = others.slice(0, MAX_RESULTS - 1);
    const tolerance = Math.min(options.tolerance ?? DEFAULT_TOLERANCE, Number.MAX_VALUE);
    const passed = { tolerance, values: this.referenceOf().digest(), code: this.referenceCode() };
    const metadata = {
      key,
      device: identity,
      name: this.subject.name,
      table,
      seconds,
      passed,
      winner,
      launches,
      earlier,
    };
    store.tolerating(() => store.write<TuningMetadata>({ metadata, binary: new Uint8Array() }));
  }

  private *find(): Steps<Result | undefined> {
    for (const result of this.read(this.key)) {
      if (this.isCurrent(result) && (this.options.key || result.launches === (yield* this.launchesOf(result.table))))
        return result;
    }
    const { positioned } = this.subject;
    if (positioned)
      return yield* new StoredResult(this.cl, positioned, this.variants, this.options, this.referenceOf).find();
    return this.read(this.firstKey).find((result) => this.isCurrent(result));
  }

  /** A reference function is not called for a stored result, so only a change to its text shows. */
  private isVouchedFor({ passed }: Result): boolean {
    const { reference, tolerance = DEFAULT_TOLERANCE } = this.options;
    if (!passed || tolerance < passed.tolerance) return false;
    if (typeof reference !== 'function') return passed.values === this.referenceOf().digest();
    return passed.code === undefined || passed.code === this.referenceCode();
  }

  private referenceCode(): string | undefined {
    const { reference } = this.options;
    return typeof reference === 'function' ? tuningKey(this.builder.deviceKey, [String(reference)]) : undefined;
  }

  private read(key: string): Result[] {
    const { store } = this.builder;
    const entry = store?.tolerating(() => store.read<TuningMetadata>(key));
    if (typeof entry !== 'object') return [];
    const { table, seconds, passed, winner, launches, earlier = [] } = entry.metadata;
    return [{ table, seconds, passed, winner, launches }, ...earlier];
  }

  private isCurrent({ table, winner }: Result): boolean {
    try {
      return this.digestOf(table) === winner;
    } catch (error) {
      if (error instanceof EasyCLError) return false; // The old winner no longer renders; another may.
      throw error;
    }
  }

  private digestOf(table: readonly IndexedTrial[]): string | undefined {
    const inputs = this.subject.inputsOf(this.variants[table[0]!.variant]!);
    return inputs && tuningKey(this.builder.deviceKey, inputs);
  }

  /** A digest of what the winner would launch today; undefined if nothing. */
  private *launchesOf(table: readonly IndexedTrial[]): Steps<string | undefined> {
    const { builder, options, rehearsed } = this;
    const index = table[0]!.variant;
    if (!rehearsed.has(index)) {
      const variant = this.variants[index]!;
      const launches = yield* this.subject.borrow(variant, (kernel) =>
        rehearse(builder.context, options, () => options.launch(kernel, variant)),
      );
      rehearsed.set(index, launches.length > 0 ? tuningKey(builder.deviceKey, launches) : undefined);
    }
    return rehearsed.get(index);
  }
}
