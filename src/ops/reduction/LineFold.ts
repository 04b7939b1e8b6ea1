import type { Memory } from '../../commands/Memory';
import type { EasyCL } from '../../easycl/EasyCL';
import { powerOfTwoAtLeast, powerOfTwoAtMost } from '../../layout/arithmetic';
import { Struct } from '../../layout/struct';
import type { PerOptions } from '../common/matrix';
import { type Monoid, MONOID_TEMPLATE } from '../common/monoid';
import type { OperationProgram, OperationSource } from '../common/OperationProgram';
import type { Pass, PassValue } from '../common/Pass';
import { cpuElementsPerItem, gpuElementsPerItem, groupSize, type Shape } from '../common/shapes';
import { ACCUMULATOR_LIMIT, FIRST_KERNEL, TOTALS_KERNEL } from './fold';
import template from './lines.cl?raw';

/**
 * A line is a row or a column. There are `count` lines of `length` elements each, in a matrix that starts at the index
 * `first`.
 */
export interface Lines {
  readonly per: PerOptions['per'];
  readonly first: number;
  readonly count: number;
  readonly length: number;
}

/**
 * Converts a total before it is stored: the OpenCL C type to store, and an expression in `easycl_total` and
 * `easycl_columns`.
 */
export interface StoredResult {
  readonly type: string;
  readonly value: string;
}

/** How one launch divides its work. */
interface Split {
  /** How many lines one work-group takes. */
  readonly linesPerGroup: number;
  /** How many accumulators share one part of a line. */
  readonly teamSize: number;
  /** The number of elements in one part of a line. */
  readonly span: number;
}

/** In the `cpu` shape, a row is reduced with this many independent accumulators (lanes). */
const ROW_LANES = 16;
/**
 * In the `cpu` shape, neighbouring columns are reduced together. Their accumulators take this many bytes, to fit the L1
 * cache.
 */
const STRIP_BYTES = 16384;
/** A work-item of the `cpu` shape reduces up to this many blocks of a row. */
const ROUNDS = 32;

/**
 * Reduces each row or each column of a matrix into device memory: the source of the kernels, and the code that launches
 * them.
 */
export class LineFold {
  private readonly lanes: number;

  constructor(
    private readonly cl: EasyCL,
    private readonly shape: Shape,
    private readonly type: Monoid['type'],
    private readonly per: Lines['per'],
  ) {
    if (shape === 'gpu') this.lanes = groupSize(cl, type.size);
    // llvmpipe misreads private arrays of structs.
    else if (type instanceof Struct) this.lanes = 1;
    else if (cl.context.quirks.truncatesLongLoops) this.lanes = cpuElementsPerItem(cl) / ACCUMULATOR_LIMIT;
    else this.lanes = per === 'row' ? ROW_LANES : STRIP_BYTES / Math.max(type.size, 4);
  }

  /** Adapts `whole`, the source of the `Fold` that reduces the same values to one total. */
  source(whole: OperationSource, stored: StoredResult | null = null): OperationSource {
    const { per, lanes } = this;
    return { ...whole, template: MONOID_TEMPLATE + template, values: { ...whole.values, per, lanes, stored } };
  }

  /** Queues launches until each line has one total left, which goes to `results`. */
  run(pass: Pass, program: OperationProgram, inputs: readonly PassValue[], lines: Lines, results: Memory): void {
    const { shape, per, type } = this;
    const { count } = lines;
    if (count === 0) return;
    let { first, length } = lines;
    const columns = per === 'row' ? first + length || 1 : count;
    const group = shape === 'cpu' ? 1 : program.allowedGroupSize(this.lanes, FIRST_KERNEL, TOTALS_KERNEL);
    for (let kernel = FIRST_KERNEL; ; kernel = TOTALS_KERNEL) {
      // Empty lines still have one part, which gives the identity.
      const { linesPerGroup, teamSize, span } =
        shape === 'cpu' ? this.cpuSplit(count, length || 1) : this.gpuSplit(count, length || 1, group, kernel);
      const parts = Math.ceil(length / span) || 1;
      const totalsPerLine = shape === 'cpu' ? parts * teamSize : parts;
      const totals = totalsPerLine === 1 ? results : pass.scratch(count * totalsPerLine * type.size);
      const values = [
        ...inputs,
        first,
        count,
        length,
        linesPerGroup,
        teamSize,
        span,
        parts,
        totalsPerLine === 1 ? columns : 0,
        totals,
      ];
      // The length check takes milliseconds for these indexes, so skip it unless the user's code could go out of
      // bounds.
      const options = { checkLengths: !program.hasNoUserCode };
      pass.launch(program.kernel(kernel), values, Math.ceil(count / linesPerGroup) * parts * group, group, options);
      if (totalsPerLine === 1) return;
      inputs = [totals];
      first = 0;
      length = totalsPerLine;
    }
  }

  private cpuSplit(count: number, length: number): Split {
    const { lanes } = this;
    if (this.per === 'row') {
      const span = lanes * ACCUMULATOR_LIMIT * (this.cl.context.quirks.truncatesLongLoops ? 1 : ROUNDS);
      return { linesPerGroup: Math.ceil(span / length), teamSize: 1, span };
    }
    const linesPerGroup = Math.min(count, lanes);
    const teamSize = Math.min(Math.floor(lanes / linesPerGroup), Math.ceil(length / ACCUMULATOR_LIMIT));
    return { linesPerGroup, teamSize, span: teamSize * ACCUMULATOR_LIMIT };
  }

  private gpuSplit(count: number, length: number, group: number, kernel: string): Split {
    const perItem =
      kernel === FIRST_KERNEL ? gpuElementsPerItem(this.cl, count * length, ACCUMULATOR_LIMIT) : ACCUMULATOR_LIMIT;
    const paddedLength = powerOfTwoAtLeast(length);
    if (this.per === 'row') {
      const teamSize = Math.min(group, paddedLength);
      return { linesPerGroup: group / teamSize, teamSize, span: teamSize * perItem };
    }
    // A work-group takes fewer columns when they are long, so that fewer partial totals are written and read again.
    const linesPerGroup = Math.min(count, Math.max(32, group / paddedLength), group);
    const teamSize = powerOfTwoAtMost(group / linesPerGroup);
    return { linesPerGroup, teamSize, span: teamSize * Math.max(perItem, ACCUMULATOR_LIMIT / 4) };
  }
}
