import type { EntryMetadata } from '../cache/entry';
import { tuningKey } from '../cache/keys';
import type { Builder } from '../easycl/build/Builder';
import type { EasyCL } from '../easycl/EasyCL';
import { EasyCLError } from '../errors/EasyCLError';
import { driverVariables } from '../opencl/driverVariables';
import type { Steps } from '../opencl/slowCalls';
import { dataShapes, rehearse } from './problem';
import { DEFAULT_TOLERANCE, type Reference } from './Reference';
import { recheck, type SearchResult } from './search';
import { stringify } from './space';
import type { Subject } from './subject';
import type { IndexedTrial, TuneOptions, Variant } from './types';

/** One cache entry keeps the results of up to this many problems, which differ only in their launches. */
const MAX_RESULTS = 64;

/** One problem's result, as it is stored. Renaming a field would change the entry format. */
interface Result extends SearchResult {
  /**
   * The check that the winner passed: the tolerance, and digests of the reference's values and of the reference
   * function's text. Entries that older versions wrote do not have it.
   */
  readonly passed?: { readonly tolerance: number; readonly values: string; readonly code?: string };
  /** A digest of all the text that the winner compiled, to detect a changed header or nested template. */
  readonly winner: string;
  /** A digest of the winner's launches, for a problem with no `key`. */
  readonly launches?: string;
}

interface TuningMetadata extends EntryMetadata, Result {
  /** The results of other problems with the same cache key, the newest first. */
  readonly earlier?: readonly Result[];
}

/** Loads and saves one tuning problem's result in the cache. */
export class StoredResult {
  private readonly builder: Builder;
  private readonly key: string;
  /**
   * The key that the first release wrote, which is still read. It omits the data's shapes, the device's limits and the
   * driver's environment variables.
   */
  private readonly legacyKey: string;
  /** Memoizes `winnerLaunchesDigest`, by variant index. */
  private readonly launchDigests = new Map<number, string | undefined>();

  constructor(
    private readonly cl: EasyCL,
    private readonly subject: Subject,
    private readonly variants: readonly Variant[],
    private readonly options: TuneOptions,
    private readonly getReference: () => Reference,
  ) {
    const { builder } = cl;
    this.builder = builder;
    const { platform, maxWorkGroupSize, maxWorkItemSizes, localMemorySize } = builder.context.device;
    const problem = [subject.name, ...subject.identity, stringify(variants), options.key ?? ''];
    const limits = [maxWorkGroupSize, maxWorkItemSizes, localMemorySize];
    const variables = [...driverVariables(platform.name, 'build'), ...driverVariables(platform.name, 'limits')];
    // A descent may miss the best variant, so it has a key of its own. An exhaustive search adds nothing to the key, so
    // that results from before there were strategies are still found.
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
    this.legacyKey = tuningKey(builder.deviceKey, problem);
  }

  /**
   * The stored result, if its winner passes the current reference and tolerance. Unless the winner is known to pass, it
   * is run once to find out.
   */
  *load(): Steps<SearchResult | undefined> {
    const result = yield* this.find();
    if (!result || this.passedSameCheck(result)) return result;
    const winner = this.variants[result.table[0]!.variant]!;
    const verdict = yield* recheck(this.cl, this.subject, winner, this.options, this.getReference);
    if (verdict === 'right') yield* this.save(result);
    return verdict === 'wrong' ? undefined : result;
  }

  /** Stores nothing if there is no cache, or if a later call could not tell whether the result still applies. */
  *save({ table, seconds }: SearchResult): Steps<void> {
    const { store, identity } = this.builder;
    const winner = store && this.winnerSourceDigest(table);
    if (!store || winner === undefined) return;
    const { key, options } = this;
    const launches = options.key ? undefined : yield* this.winnerLaunchesDigest(table);
    options.signal?.throwIfAborted();
    if (!options.key && launches === undefined) return;
    const others = options.key ? [] : this.read(key).filter((result) => result.launches !== launches);
    const earlier = others.slice(0, MAX_RESULTS - 1);
    const tolerance = Math.min(options.tolerance ?? DEFAULT_TOLERANCE, Number.MAX_VALUE);
    const passed = { tolerance, values: this.getReference().digest(), code: this.referenceCodeDigest() };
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
    store.tryOrWarn(() => store.write<TuningMetadata>({ metadata, binary: new Uint8Array() }));
  }

  private *find(): Steps<Result | undefined> {
    for (const result of this.read(this.key)) {
      if (
        this.isSourceUnchanged(result) &&
        (this.options.key || result.launches === (yield* this.winnerLaunchesDigest(result.table)))
      )
        return result;
    }
    const { positioned } = this.subject;
    if (positioned)
      return yield* new StoredResult(this.cl, positioned, this.variants, this.options, this.getReference).find();
    return this.read(this.legacyKey).find((result) => this.isSourceUnchanged(result));
  }

  /**
   * Whether the winner has passed this reference, at this tolerance or a tighter one. A reference function is not
   * called here, so it counts as changed only if its text has changed.
   */
  private passedSameCheck({ passed }: Result): boolean {
    const { reference, tolerance = DEFAULT_TOLERANCE } = this.options;
    if (!passed || tolerance < passed.tolerance) return false;
    if (typeof reference !== 'function') return passed.values === this.getReference().digest();
    return passed.code === undefined || passed.code === this.referenceCodeDigest();
  }

  private referenceCodeDigest(): string | undefined {
    const { reference } = this.options;
    return typeof reference === 'function' ? tuningKey(this.builder.deviceKey, [String(reference)]) : undefined;
  }

  private read(key: string): Result[] {
    const { store } = this.builder;
    const entry = store?.tryOrWarn(() => store.read<TuningMetadata>(key));
    if (typeof entry !== 'object') return [];
    const { table, seconds, passed, winner, launches, earlier = [] } = entry.metadata;
    return [{ table, seconds, passed, winner, launches }, ...earlier];
  }

  private isSourceUnchanged({ table, winner }: Result): boolean {
    try {
      return this.winnerSourceDigest(table) === winner;
    } catch (error) {
      if (error instanceof EasyCLError) return false; // The template fails for the old winner, so search again.
      throw error;
    }
  }

  private winnerSourceDigest(table: readonly IndexedTrial[]): string | undefined {
    const inputs = this.subject.inputsOf(this.variants[table[0]!.variant]!);
    return inputs && tuningKey(this.builder.deviceKey, inputs);
  }

  /**
   * A digest of the launches that the user's `launch` asks for with the winner now, or undefined if it asks for none.
   */
  private *winnerLaunchesDigest(table: readonly IndexedTrial[]): Steps<string | undefined> {
    const { builder, options, launchDigests } = this;
    const index = table[0]!.variant;
    if (!launchDigests.has(index)) {
      const variant = this.variants[index]!;
      const launches = yield* this.subject.borrow(variant, (kernel) =>
        rehearse(builder.context, options, () => options.launch(kernel, variant)),
      );
      launchDigests.set(index, launches.length > 0 ? tuningKey(builder.deviceKey, launches) : undefined);
    }
    return launchDigests.get(index);
  }
}
