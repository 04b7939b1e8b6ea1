import type { Memory } from '../../commands/Memory';
import type { Slot } from '../../easycl/arguments/Argument';
import type { EasyCL } from '../../easycl/EasyCL';
import { type Monoid, MONOID, readMonoid } from '../common/monoid';
import { OperationProgram, type OperationSource } from '../common/OperationProgram';
import type { Pass } from '../common/Pass';
import { cpuChunk, groupSize, type Shape } from '../common/shapes';
import template from './scan.cl?raw';

/** The elements of a work-item in the `gpu` shape. An odd number starts neighbours' runs in different banks of local memory. */
const gpuRunOf = (bytes: number): number => (bytes <= 16 ? 9 : 3);
const [TOTALS, SCAN] = ['easycl_totals', 'easycl_scan'];

/** The kernels of a scan, and the way to run them on device memory. */
export class Scanner {
  readonly program: OperationProgram;
  private readonly room: number;
  private readonly each: number;

  /** The sums of `uint` counts that the operation `name` needs on its way. */
  static ofCounts(cl: EasyCL, name: string, shape: Shape): Scanner {
    const monoid = readMonoid(cl, { name, shape, preamble: '' }, { type: 'uint', combine: 'a + b', identity: '0' });
    return new Scanner(cl, shape, monoid, (source) => OperationProgram.of(cl, name, source));
  }

  constructor(
    cl: EasyCL,
    shape: Shape,
    private readonly monoid: Monoid,
    programOf: (source: OperationSource) => OperationProgram,
  ) {
    const { size } = monoid.type;
    const each = (this.each = shape === 'cpu' ? cpuChunk(cl) : gpuRunOf(size));
    const room = (this.room = shape === 'cpu' ? 1 : groupSize(cl, size * (each + 2)));
    this.program = programOf({
      template: MONOID + template,
      values: { shape, room, each, words: monoid.words },
      code: monoid.code,
    });
  }

  /** Those of the input and of the output come first. */
  get slots(): readonly Slot[] {
    return this.program.kernel(SCAN).slots;
  }

  /** Scans the elements from `first` up to `end`. `input` and `output` may be one. */
  run(pass: Pass, input: Memory, output: Memory, [first, end]: readonly [number, number], exclusive: boolean): void {
    if (first === end) return;
    const { program } = this;
    const lanes = program.fittedGroup(this.room, TOTALS, SCAN);
    const blocks = Math.ceil((end - first) / (lanes * this.each));
    const totals = pass.scratch(blocks * this.monoid.type.size);
    if (blocks > 1) {
      pass.launch(program.kernel(TOTALS), [input, totals, first, end], blocks * lanes, lanes);
      this.run(pass, totals, totals, [0, blocks], false);
    }
    pass.launch(program.kernel(SCAN), [input, output, first, end, totals, Number(exclusive)], blocks * lanes, lanes);
  }
}
