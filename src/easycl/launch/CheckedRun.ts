import type { Submission } from '../../commands/Submission';
import { readBuffer, zeroBuffer } from '../../commands/transfers';
import { EasyCLError } from '../../errors/EasyCLError';
import { CELL } from '../../opencl/kernelArguments';
import { readReport, REPORT_BYTES } from '../../source/checked/report';
import type { BufferPool } from '../../wrappers/storage/BufferPool';
import type { Argument, Slot } from '../arguments/Argument';
import type { CheckedKernel } from '../build/Executable';
import { badAccessMessage } from '../checks/badAccessMessage';

const SIZE_CELL = new BigUint64Array(CELL.buffer, 0, 1);

/** One launch of a kernel's checked copy, which takes a report and its arrays' sizes after the kernel's own arguments. */
export class CheckedRun {
  readonly args: readonly Argument[];
  private readonly report;

  constructor(
    private readonly submission: Submission,
    pool: BufferPool,
    private readonly checked: CheckedKernel,
    args: readonly Argument[],
    byteLengths: Float64Array,
  ) {
    const memory = (this.report = pool.take(REPORT_BYTES));
    memory.name = 'checked run';
    submission.onEnd((failed) => pool.give(memory, failed));
    zeroBuffer(submission, memory);
    const sizes = checked.sized.map((at): Argument => ({
      kind: 'scalar',
      cell: SIZE_CELL,
      value: BigInt(byteLengths[at]!),
    }));
    this.args = [...args, { kind: 'memory', memory }, ...sizes];
  }

  /** Comes after the launch's own downloads, so that its results are in place on every device when it throws. */
  readReport(kernel: string, slots: readonly Slot[], rank: number): void {
    const { submission, checked, args } = this;
    const report = new DataView(new ArrayBuffer(REPORT_BYTES));
    readBuffer(submission, this.report, 0, submission.borrowOwn(report));
    submission.onEnd((failed) => {
      const access = !failed && readReport(report, checked.legend);
      if (!access) return;
      const isNull = (index: number): boolean => args[index]!.kind === 'null';
      throw new EasyCLError('OUT_OF_RANGE', badAccessMessage(kernel, slots, checked.legend, access, rank, isNull));
    });
  }
}
