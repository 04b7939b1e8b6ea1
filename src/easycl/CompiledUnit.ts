import { INSPECT, formatInspect } from '../errors/inspect';
import type { TranslationUnit } from './build/TranslationUnit';

/**
 * A source that `cl.compile` has compiled, ready for `cl.link`. It holds no driver object, so it needs no `dispose`.
 */
export class CompiledUnit {
  /** @internal */
  readonly unit: TranslationUnit;

  /** @internal */
  constructor(unit: TranslationUnit) {
    this.unit = unit;
  }

  /** What messages call the source: its file names, or the `name` option of a source string. */
  get name(): string {
    return this.unit.name;
  }

  /** @internal */
  [INSPECT](): string {
    return formatInspect('CompiledUnit', this.name);
  }
}
