import type { Submission } from '../../commands/Submission';
import { readBuffer, zeroBuffer } from '../../commands/transfers';
import { EasyCLError } from '../../errors/EasyCLError';
import { warnOnce } from '../../errors/warnOnce';
import { readReport, REPORT_BYTES } from '../../source/rewriter/report';
import { publishFinding } from '../../source/text/published';
import type { BufferPool } from '../../wrappers/storage/BufferPool';
import type { Argument, Slot } from '../arguments/Argument';
import { ulongArgument } from '../arguments/binders';
import type { KernelCopy } from '../build/Executable';
import { badAccessMessage } from '../checks/badAccessMessage';

/** A generous estimate of a work-item's state in the copy, which has the bounds of each array, perhaps twice. */
export const addedPrivateBytes = ({ legend }: KernelCopy): number =>
  128 + 32 * (legend.firstVariable + legend.variables.length);

/** `reason` ends the sentence "It ...". */
export function warnOfUnchecked(file: string, kernel: string, reason: string): void {
  const message = `${kernel} runs unchecked, because it ${reason}. "easycl check" can examine its source on Oclgrind.`;
  if (publishFinding({ kind: 'unchecked', place: file, message })) return;
  warnOnce(`unchecked ${file} ${kernel} ${reason}`, message, 'EASYCL_UNCHECKED');
}

/** One launch of a kernel's checked copy, which takes a report and its arrays' sizes after the kernel's own arguments. */
export class CheckedRun {
  readonly args: readonly Argument[];
  private readonly report;

  constructor(
    private readonly submission: Submission,
    pool: BufferPool,
    private readonly checked: KernelCopy,
    args: readonly Argument[],
    byteLengths: Float64Array,
  ) {
    const memory = (this.report = pool.take(REPORT_BYTES));
    memory.name = 'checked run';
    submission.onEnd((failed) => pool.give(memory, failed));
    zeroBuffer(submission, memory);
    const sizes = checked.sized.map((at) => ulongArgument(byteLengths[at]!));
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
      const message = badAccessMessage(kernel, slots, checked.legend, access, rank, isNull);
      // Under `easycl check` the script goes on, so that later faults are found too.
      if (!publishFinding({ kind: 'overrun', place: access.site.place, message }))
        throw new EasyCLError('OUT_OF_RANGE', message);
    });
  }
}
