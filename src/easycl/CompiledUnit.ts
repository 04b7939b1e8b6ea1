import { INSPECT, shown } from '../errors/inspect';
import type { TranslationUnit } from './build/TranslationUnit';

/** One source that is known to compile, ready for `link`. It holds no driver object. */
export class CompiledUnit {
  /** @internal */
  readonly unit: TranslationUnit;

  /** @internal */
  constructor(unit: TranslationUnit) {
    this.unit = unit;
  }

  get name(): string {
    return this.unit.name;
  }

  /** @internal */
  [INSPECT](): string {
    return shown('CompiledUnit', this.name);
  }
}
