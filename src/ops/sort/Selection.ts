import type { Memory } from '../../commands/Memory';
import type { EasyCL } from '../../easycl/EasyCL';
import { roundUp } from '../../layout/arithmetic';
import type { Scalar } from '../../layout/types';
import { OperationProgram } from '../common/OperationProgram';
import type { Pass, PassValue } from '../common/Pass';
import { groupSize, type Shape } from '../common/shapes';
import { flipOf, orderValues } from './order';
import order from './order.cl?raw';
import { RadixSort, UINT } from './RadixSort';
import select from './select.cl?raw';

const template = order + select;
/** The largest heap, and the least candidates of a work-item. The short ones keep within Mesa's limit on loops. */
const LONG_PARTS = { largestK: 1024, partLength: () => 2 ** 19 };
const SHORT_PARTS = { largestK: 128, partLength: (k: number) => 16 * k };
/** In the `cpu` shape, a work-item takes this many columns, so that it uses whole cache lines. */
const CPU_COLUMNS = 64;

/** The best `k` of each of `lines` rows or columns of `length` elements, which start at `first`. `k` is at most `length`. */
export interface Wanted {
  readonly first: number;
  readonly lines: number;
  readonly length: number;
  readonly isColumns: boolean;
  readonly k: number;
  readonly smallest: boolean;
}

/** The kernels of one call of `topK`. Work-items keep the best of their parts in heaps, round after round. A larger `k` sorts. */
export class Selection {
  private readonly program: OperationProgram;
  private readonly limits: typeof SHORT_PARTS;
  private readonly heapBytes: number;
  /** None if heaps do. Else the sort of the elements, and for several lines that of the lines' numbers. */
  private readonly sorts: RadixSort[] = [];

  constructor(
    private readonly cl: EasyCL,
    name: string,
    private readonly shape: Shape,
    private readonly scalar: Scalar,
    private readonly wanted: Wanted,
  ) {
    this.program = OperationProgram.of(cl, name, { template, values: { ...orderValues(scalar), shape } });
    this.limits = shape === 'cpu' && !cl.context.quirks.endsLongLoops ? LONG_PARTS : SHORT_PARTS;
    this.heapBytes = wanted.k * (scalar.size === 8 ? 16 : 8);
    if (wanted.k <= this.limits.largestK && 4 * this.heapBytes <= cl.device.localMemorySize) return;
    this.sorts = (wanted.lines > 1 ? [scalar, UINT] : [scalar]).map((key) => new RadixSort(cl, name, shape, key, true));
  }

  get programs(): OperationProgram[] {
    return [this.program, ...this.sorts.flatMap(({ programs }) => programs)];
  }

  /** There must be at least one result. */
  run(pass: Pass, x: Memory, values: Memory, indices: Memory): void {
    const { first, lines, length, isColumns, k } = this.wanted;
    const leading = [x, first, lines, length, Number(isColumns), k, values];
    if (this.sorts.length > 0) this.bySorting(pass, x, [...leading, indices]);
    else this.byHeaps(pass, leading, indices);
  }

  private byHeaps(pass: Pass, leading: PassValue[], indices: Memory): void {
    const { cl, program, shape } = this;
    const { lines, length, isColumns, k, smallest } = this.wanted;
    const room = groupSize(cl, this.heapBytes);
    const group = shape === 'cpu' ? 1 : program.fittedGroup(room, 'select_best');
    // Mesa's limit on loops counts the turns for all of a work-item's columns.
    const columns = isColumns && this.limits === LONG_PARTS ? Math.min(room, lines, CPU_COLUMNS) : 1;
    const heaps = shape === 'cpu' ? columns : group;
    // The first round reads no candidates.
    let [candidates, count] = [indices, length];
    do {
      const parts = Math.max(1, Math.floor(count / this.limits.partLength(k)));
      const kept = parts === 1 ? indices : pass.scratch(4 * lines * parts * k);
      const round = [kept, flipOf(this.scalar, smallest), candidates, count, parts, heaps, k * heaps];
      const items = roundUp(group, Math.ceil(lines / columns) * parts);
      pass.launch(program.kernel('select_best'), [...leading, ...round], items, group);
      [candidates, count] = [kept, parts * k];
    } while (candidates !== indices);
  }

  private bySorting(pass: Pass, x: Memory, leading: PassValue[]): void {
    const { program } = this;
    const { first, lines, length, isColumns, k, smallest } = this.wanted;
    const [ofElements, ofLines] = this.sorts;
    const [n, group] = [lines * length, program.fittedGroup(64, 'number_lines', 'take_first')];
    const sorted = pass.scratch(4 * n);
    ofElements!.runOnCopy(pass, { memory: x, first }, n, !smallest, { memory: sorted, firstIndex: 0 });
    const byLine = ofLines ? pass.scratch(4 * n) : sorted;
    if (ofLines) {
      const memory = pass.scratch(4 * n);
      const numbering = [sorted, lines, length, Number(isColumns), memory];
      pass.launch(program.kernel('number_lines'), numbering, roundUp(group, n), group);
      ofLines.run(pass, { memory, first: 0 }, n, false, { memory: byLine, firstIndex: 0 });
    }
    pass.launch(program.kernel('take_first'), [...leading, sorted, byLine], roundUp(group, lines * k), group);
  }
}
