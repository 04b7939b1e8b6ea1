import type { EntryMetadata } from '../cache/entry';
import { tuningKey } from '../cache/keys';
import type { Builder } from '../easycl/build/Builder';
import { EasyCLError } from '../errors/EasyCLError';
import { spell } from './space';
import type { Subject } from './subject';
import type { Trial, Variant } from './types';

/** A trial, with its variant as an index: values such as functions cannot be stored. */
export type IndexedTrial = Trial<number>;

interface TuningMetadata extends EntryMetadata {
  /** The fastest first. */
  readonly table: readonly IndexedTrial[];
  /** A digest of all that the winner compiled, so that a changed header or nested template shows. */
  readonly winner: string;
}

/** One problem's place in the cache. */
export class StoredResult {
  private readonly key: string;

  constructor(
    private readonly builder: Builder,
    private readonly subject: Subject,
    private readonly variants: readonly Variant[],
    problem: string,
  ) {
    this.key = tuningKey(builder.deviceKey, [subject.name, ...subject.identity, spell(variants), problem]);
  }

  load(): readonly IndexedTrial[] | undefined {
    const { store } = this.builder;
    const entry = store?.tolerating(() => store.read<TuningMetadata>(this.key));
    if (typeof entry !== 'object') return undefined;
    const { table, winner } = entry.metadata;
    try {
      return this.digestOf(table) === winner ? table : undefined;
    } catch (error) {
      if (error instanceof EasyCLError) return undefined; // The old winner no longer renders; another may.
      throw error;
    }
  }

  save(table: readonly IndexedTrial[]): void {
    const { store, identity } = this.builder;
    const winner = this.digestOf(table);
    if (winner === undefined) return;
    const metadata = { key: this.key, device: identity, name: this.subject.name, table, winner };
    store?.tolerating(() => store.write<TuningMetadata>({ metadata, binary: new Uint8Array() }));
  }

  private digestOf(table: readonly IndexedTrial[]): string | undefined {
    const inputs = this.subject.inputsOf(this.variants[table[0]!.variant]!);
    return inputs && tuningKey(this.builder.deviceKey, inputs);
  }
}
