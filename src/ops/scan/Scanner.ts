import type { Memory } from '../../commands/Memory';
import type { Slot } from '../../easycl/arguments/Argument';
import type { EasyCL } from '../../easycl/EasyCL';
import { type Monoid, MONOID_TEMPLATE, readMonoid } from '../common/monoid';
import { OperationProgram, type OperationSource } from '../common/OperationProgram';
import type { Pass } from '../common/Pass';
import { cpuElementsPerItem, groupSize, type Shape } from '../common/shapes';
import template from './scan.cl?raw';

/**
 * The elements for each work-item in the `gpu` shape. It is odd, so that neighbouring work-items start in different
 * banks of local memory.
 */
const gpuItemLength = (bytes: number): number => (bytes <= 16 ? 9 : 3);
const TOTALS = 'easycl_totals';
const SCAN = 'easycl_scan';

/** Builds and launches the kernels of a scan, on device memory. */
export class Scanner {
  readonly program: OperationProgram;
  private readonly maxGroupSize: number;
  private readonly perItem: number;

  /**
   * A prefix sum of `uint`s, which `filter` and the sorts use to turn counts into offsets. Profiles show it under
   * `name`.
   */
  static ofCounts(cl: EasyCL, name: string, shape: Shape): Scanner {
    const monoid = readMonoid(cl, { name, shape, preamble: '' }, { type: 'uint', combine: 'a + b', identity: '0' });
    return new Scanner(cl, shape, monoid, (source) => OperationProgram.cached(cl, name, source));
  }

  constructor(
    cl: EasyCL,
    shape: Shape,
    private readonly monoid: Monoid,
    programOf: (source: OperationSource) => OperationProgram,
  ) {
    const { size } = monoid.type;
    this.perItem = shape === 'cpu' ? cpuElementsPerItem(cl) : gpuItemLength(size);
    this.maxGroupSize = shape === 'cpu' ? 1 : groupSize(cl, size * (this.perItem + 2));
    this.program = programOf({
      template: MONOID_TEMPLATE + template,
      values: { shape, maxGroupSize: this.maxGroupSize, perItem: this.perItem, words: monoid.words },
      code: monoid.code,
    });
  }

  /** The scan kernel's parameters. The first two are the input and the output. */
  get slots(): readonly Slot[] {
    return this.program.kernel(SCAN).slots;
  }

  /** Scans the elements from `first` up to `end`. `input` and `output` may be the same memory. */
  run(pass: Pass, input: Memory, output: Memory, [first, end]: readonly [number, number], exclusive: boolean): void {
    if (first === end) return;
    const { program } = this;
    const group = program.allowedGroupSize(this.maxGroupSize, TOTALS, SCAN);
    const blocks = Math.ceil((end - first) / (group * this.perItem));
    const totals = pass.scratch(blocks * this.monoid.type.size);
    if (blocks > 1) {
      pass.launch(program.kernel(TOTALS), [input, totals, first, end], blocks * group, group);
      this.run(pass, totals, totals, [0, blocks], false);
    }
    pass.launch(program.kernel(SCAN), [input, output, first, end, totals, Number(exclusive)], blocks * group, group);
  }
}
