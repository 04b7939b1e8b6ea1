import type { Memory } from '../../commands/Memory';
import type { EasyCL } from '../../easycl/EasyCL';
import { powerOfTwoAtLeast, powerOfTwoAtMost } from '../../layout/arithmetic';
import { Struct } from '../../layout/struct';
import type { PerOptions } from '../common/matrix';
import { type Monoid, MONOID } from '../common/monoid';
import type { OperationProgram, OperationSource } from '../common/OperationProgram';
import type { Pass, PassValue } from '../common/Pass';
import { cpuChunk, gpuRun, groupSize, type Shape } from '../common/shapes';
import { DEPTH, FIRST, REST } from './fold';
import template from './lines.cl?raw';

/** Rows or columns: `count` of them, of `length` elements each, in a matrix that starts at the element `first`. */
export interface Lines {
  readonly per: PerOptions['per'];
  readonly first: number;
  readonly count: number;
  readonly length: number;
}

/** A result that is not the total itself: its type, and an expression of `easycl_total` and `easycl_columns`. */
export interface Stored {
  readonly type: string;
  readonly value: string;
}

/** How one pass shares out its work. lines.cl explains the names. */
interface Split {
  readonly each: number;
  readonly team: number;
  readonly span: number;
}

/** In the `cpu` shape: the accumulators along a row, and the bytes of those across columns, which stay in the L1 cache. */
const [ROW_LANES, STRIP_BYTES] = [16, 16384];
/** A work-item of the `cpu` shape folds up to this many blocks of a row. */
const ROUNDS = 32;

/** The kernels that fold each row, or each column, into device memory, and the way to run them. */
export class LineFold {
  private readonly lanes: number;

  constructor(
    private readonly cl: EasyCL,
    private readonly shape: Shape,
    private readonly type: Monoid['type'],
    private readonly per: Lines['per'],
  ) {
    const most = per === 'row' ? ROW_LANES : STRIP_BYTES / Math.max(type.size, 4);
    // llvmpipe misreads private arrays of structs.
    const cpuLanes = type instanceof Struct ? 1 : cl.context.quirks.endsLongLoops ? cpuChunk(cl) / DEPTH : most;
    this.lanes = shape === 'cpu' ? cpuLanes : groupSize(cl, type.size);
  }

  /** `whole` is the source of the `Fold` of the same values. */
  source(whole: OperationSource, stored: Stored | null = null): OperationSource {
    const { per, lanes } = this;
    return { ...whole, template: MONOID + template, values: { ...whole.values, per, lanes, stored } };
  }

  run(pass: Pass, program: OperationProgram, inputs: readonly PassValue[], lines: Lines, results: Memory): void {
    const { shape, per, type } = this;
    const { count } = lines;
    if (count === 0) return;
    let { first, length } = lines;
    const columns = per === 'row' ? first + length || 1 : count;
    const group = shape === 'cpu' ? 1 : program.fittedGroup(this.lanes, FIRST, REST);
    for (let kernel = FIRST; ; kernel = REST) {
      // Empty lines still have one part, which gives the identity.
      const { each, team, span } =
        shape === 'cpu' ? this.cpuSplit(count, length || 1) : this.gpuSplit(count, length || 1, group, kernel);
      const parts = Math.ceil(length / span) || 1;
      const left = shape === 'cpu' ? parts * team : parts;
      const totals = left === 1 ? results : pass.scratch(count * left * type.size);
      const values = [...inputs, first, count, length, each, team, span, parts, left === 1 ? columns : 0, totals];
      // Searching these indexes for an overrun takes milliseconds, and only the user's code can have one.
      const options = { checkLengths: !program.isOwn };
      pass.launch(program.kernel(kernel), values, Math.ceil(count / each) * parts * group, group, options);
      if (left === 1) return;
      [inputs, first, length] = [[totals], 0, left];
    }
  }

  private cpuSplit(count: number, length: number): Split {
    const { lanes } = this;
    if (this.per === 'row') {
      const span = lanes * DEPTH * (this.cl.context.quirks.endsLongLoops ? 1 : ROUNDS);
      return { each: Math.ceil(span / length), team: 1, span };
    }
    const each = Math.min(count, lanes);
    const team = Math.min(Math.floor(lanes / each), Math.ceil(length / DEPTH));
    return { each, team, span: team * DEPTH };
  }

  private gpuSplit(count: number, length: number, group: number, kernel: string): Split {
    const run = kernel === FIRST ? gpuRun(this.cl, count * length, DEPTH) : DEPTH;
    const whole = powerOfTwoAtLeast(length);
    if (this.per === 'row') {
      const team = Math.min(group, whole);
      return { each: group / team, team, span: team * run };
    }
    // Long columns get narrow strips, so that a team leaves few totals to write and read again.
    const each = Math.min(count, Math.max(32, group / whole), group);
    const team = powerOfTwoAtMost(group / each);
    return { each, team, span: team * Math.max(run, DEPTH / 4) };
  }
}
