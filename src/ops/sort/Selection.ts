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
/** The largest `k` that uses heaps, and the fewest candidates that one work-item takes. */
const LONG_PARTS = { largestK: 1024, partLength: () => 2 ** 19 };
/** The same limits for the `gpu` shape, and for Mesa, which limits the iterations of loops. */
const SHORT_PARTS = { largestK: 128, partLength: (k: number) => 16 * k };
/** In the `cpu` shape, a work-item takes this many columns, so that it uses whole cache lines. */
const CPU_COLUMNS = 64;

/**
 * Asks for the best `k` elements of each line (row or column). There are `lines` lines of `length` elements, starting
 * at the index `first`. `k` is at most `length`.
 */
export interface SelectionRequest {
  readonly first: number;
  readonly lines: number;
  readonly length: number;
  readonly isColumns: boolean;
  readonly k: number;
  readonly smallest: boolean;
}

/**
 * Builds and launches the kernels of one call of `topK`. Each work-item keeps the best `k` of its part of a line in a
 * heap, and those are the candidates of the next round, until one part is left. If `k` is too large for a heap, the
 * elements are sorted instead.
 */
export class Selection {
  private readonly program: OperationProgram;
  private readonly limits: typeof SHORT_PARTS;
  private readonly heapBytes: number;
  /**
   * Empty if heaps are used. Otherwise the sort by value and, if there are several lines, a second sort by line number.
   */
  private readonly sorts: RadixSort[] = [];

  constructor(
    private readonly cl: EasyCL,
    name: string,
    private readonly shape: Shape,
    private readonly scalar: Scalar,
    private readonly request: SelectionRequest,
  ) {
    this.program = OperationProgram.cached(cl, name, { template, values: { ...orderValues(scalar), shape } });
    this.limits = shape === 'cpu' && !cl.context.quirks.truncatesLongLoops ? LONG_PARTS : SHORT_PARTS;
    this.heapBytes = request.k * (scalar.size === 8 ? 16 : 8);
    if (request.k <= this.limits.largestK && 4 * this.heapBytes <= cl.device.localMemorySize) return;
    this.sorts = (request.lines > 1 ? [scalar, UINT] : [scalar]).map(
      (key) => new RadixSort(cl, name, shape, key, true),
    );
  }

  get programs(): OperationProgram[] {
    return [this.program, ...this.sorts.flatMap(({ programs }) => programs)];
  }

  /** Queues the launches. There must be at least one result. */
  run(pass: Pass, x: Memory, values: Memory, indices: Memory): void {
    const { first, lines, length, isColumns, k } = this.request;
    const commonArgs = [x, first, lines, length, Number(isColumns), k, values];
    if (this.sorts.length > 0) this.bySorting(pass, x, [...commonArgs, indices]);
    else this.byHeaps(pass, commonArgs, indices);
  }

  private byHeaps(pass: Pass, commonArgs: PassValue[], indices: Memory): void {
    const { cl, program, shape } = this;
    const { lines, length, isColumns, k, smallest } = this.request;
    const maxGroupSize = groupSize(cl, this.heapBytes);
    const group = shape === 'cpu' ? 1 : program.allowedGroupSize(maxGroupSize, 'select_best');
    // Mesa limits the total iterations of a work-item, so with short parts a work-item takes only one column.
    const columns = isColumns && this.limits === LONG_PARTS ? Math.min(maxGroupSize, lines, CPU_COLUMNS) : 1;
    const heaps = shape === 'cpu' ? columns : group;
    // A driver that keeps the local memory size of a kernel's first launch gets the most that `groupSize` allows.
    const maxEntries = Math.floor(cl.device.localMemorySize / 2 / (this.heapBytes / k));
    const entries = cl.context.quirks.keepsFirstLocalMemorySize ? maxEntries : k * heaps;
    // The first round takes all elements and ignores `candidates`, so any buffer will do.
    let candidates = indices;
    let count = length;
    do {
      const parts = Math.max(1, Math.floor(count / this.limits.partLength(k)));
      const kept = parts === 1 ? indices : pass.scratch(4 * lines * parts * k);
      const round = [kept, flipOf(this.scalar, smallest), candidates, count, parts, heaps, entries];
      const items = roundUp(group, Math.ceil(lines / columns) * parts);
      pass.launch(program.kernel('select_best'), [...commonArgs, ...round], items, group);
      candidates = kept;
      count = parts * k;
    } while (candidates !== indices);
  }

  private bySorting(pass: Pass, x: Memory, commonArgs: PassValue[]): void {
    const { program } = this;
    const { first, lines, length, isColumns, k, smallest } = this.request;
    const [valueSort, lineSort] = this.sorts;
    const n = lines * length;
    const group = program.allowedGroupSize(64, 'number_lines', 'take_first');
    const sorted = pass.scratch(4 * n);
    valueSort!.runOnCopy(pass, { memory: x, first }, n, !smallest, { memory: sorted, firstIndex: 0 });
    const byLine = lineSort ? pass.scratch(4 * n) : sorted;
    if (lineSort) {
      const memory = pass.scratch(4 * n);
      const numbering = [sorted, lines, length, Number(isColumns), memory];
      pass.launch(program.kernel('number_lines'), numbering, roundUp(group, n), group);
      lineSort.run(pass, { memory, first: 0 }, n, false, { memory: byLine, firstIndex: 0 });
    }
    pass.launch(program.kernel('take_first'), [...commonArgs, sorted, byLine], roundUp(group, lines * k), group);
  }
}
