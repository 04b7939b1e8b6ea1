import type { Unit } from './Unit';

/** One source that is known to compile, ready for `link`. It holds no driver object. */
export class CompiledUnit {
  /** @internal */
  readonly unit: Unit;

  /** @internal */
  constructor(unit: Unit) {
    this.unit = unit;
  }

  get name(): string {
    return this.unit.name;
  }
}
