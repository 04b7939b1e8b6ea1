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

/**
 * A generous estimate of the private memory that the checked copy adds to each work-item. The copy stores the bounds of
 * every array, possibly twice.
 */
export const addedPrivateBytes = ({ legend }: KernelCopy): number =>
  128 + 32 * (legend.firstVariable + legend.variables.length);

/** Warns that a kernel runs without bounds checks. `reason` completes the sentence "because it ...". */
export function warnOfUnchecked(file: string, kernel: string, reason: string): void {
  const message = `${kernel} runs unchecked, because it ${reason}. "easycl check" can examine its source on Oclgrind.`;
  if (publishFinding({ kind: 'unchecked', place: file, message })) return;
  warnOnce(`unchecked ${file} ${kernel} ${reason}`, message, 'EASYCL_UNCHECKED');
}

/**
 * One launch of a kernel's bounds-checked copy. After the kernel's own arguments, the copy takes a report buffer, in
 * which it records the first bad access, and the size of each array.
 */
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
    const memory = pool.take(REPORT_BYTES);
    this.report = memory;
    memory.name = 'checked run';
    submission.onEnd((failed) => pool.give(memory, failed));
    zeroBuffer(submission, memory);
    const sizes = checked.sized.map((at) => ulongArgument(byteLengths[at]!));
    this.args = [...args, { kind: 'memory', memory }, ...sizes];
  }

  /**
   * Enqueues the download of the report, and throws at the end of the call if it records a bad access. Call this after
   * the launch's own downloads, so that the outputs are in place on every device when the error is thrown.
   */
  readReport(kernel: string, slots: readonly Slot[], rank: number): void {
    const { submission, checked, args } = this;
    const report = new DataView(new ArrayBuffer(REPORT_BYTES));
    readBuffer(submission, this.report, 0, submission.borrowInternal(report));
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
