import { checkAllocation, Memory } from '../../commands/Memory';
import type { Submission } from '../../commands/Submission';
import { copyBuffer, readBuffer } from '../../commands/transfers';
import type { Argument } from '../../easycl/arguments/Argument';
import { bindByDeclaration } from '../../easycl/BoundKernel';
import type { EasyCL } from '../../easycl/EasyCL';
import type { DeviceKernel } from '../../easycl/launch/DeviceKernel';
import { HostArrays } from '../../easycl/launch/HostArrays';
import { rehearsalIn } from '../../easycl/launch/rehearsal';
import { reuseMemory } from '../../easycl/launch/reuseMemory';
import { EasyCLError } from '../../errors/EasyCLError';
import type { Region } from '../../wrappers/storage/Region';
import type { Operand } from './operands';

/**
 * An argument for an operation's kernel: device memory, a scalar or vector, bytes on the host, or an already checked
 * argument.
 */
export type PassValue = Memory | number | bigint | readonly (number | bigint)[] | DataView | Argument;

/**
 * Queues the commands of one call of an operation: transfers, launches and copies. They run in order, and no method
 * waits for the device. One `Pass` covers the whole call, however many kernels that launches.
 */
export class Pass {
  private hostArrays: HostArrays | undefined;

  constructor(
    private readonly cl: EasyCL,
    private readonly submission: Submission,
    private readonly name: string,
  ) {}

  /**
   * Returns device memory for each operand. Pass all of a call's operands together. A host array is sent once for all
   * launches, and `end` copies it back if it is written. The memory is only aligned for the element type. Empty arrays
   * get memory too.
   */
  place<const T extends readonly Operand[]>(...operands: T): { [At in keyof T]: Memory } {
    const { cl, submission } = this;
    const arrays = new HostArrays(cl.context);
    operands.forEach((each, index) => this.check(each, index, arrays));
    // A rehearsal runs no kernels, so use scratch memory: the user's arrays must not be changed or copied back.
    if (rehearsalIn(cl.context)) return operands.map(({ length, size }) => this.scratch(length * size)) as never;
    this.hostArrays = arrays;
    const staged = arrays.send(
      submission,
      cl.pool,
      {
        mayWriteOutOfBounds: () => false,
        fills: (at) => operands[at]!.isFilled,
      },
      false,
    );
    const args = operands.map(({ argument }) => argument);
    return args.map((argument, at) => {
      if (argument.kind === 'host') return staged.shift()!;
      reuseMemory(submission, args, at, () => operands[at]!.isFilled);
      const memory = argument.region.forKernel(submission);
      if (argument.direction !== 'in') argument.region.markWritten();
      return memory;
    }) as never;
  }

  /** Uninitialized working memory from the pool. It goes back to the pool when the call ends. */
  scratch(bytes: number): Memory {
    const { pool, context } = this.cl;
    checkAllocation(context, `${this.name}, its working memory`, bytes);
    const memory = pool.take(Math.max(bytes, 1));
    memory.name = `${this.name}(working memory)`;
    this.submission.onEnd((failed) => pool.give(memory, failed));
    return memory;
  }

  /** Copies a device buffer's current contents into working memory. `where` names the buffer in error messages. */
  snapshot(region: Region, where: string): Memory {
    region.checkReadable(where);
    const bytes = region.end - region.start;
    const copy = this.scratch(bytes);
    this.copy([region.forKernel(this.submission), 0], [copy, 0], bytes);
    return copy;
  }

  /** Queues a kernel. `global` counts work-items. The value for a `local` pointer is its number of elements. */
  launch(
    kernel: DeviceKernel,
    values: readonly PassValue[],
    global: number | readonly number[],
    local: number | readonly number[],
    options?: { readonly checkLengths: boolean },
  ): void {
    const args = values.map((value, index): Argument => {
      if (value instanceof Memory) return { kind: 'memory', memory: value };
      if (value instanceof DataView) this.submission.borrowInternal(value);
      return typeof value === 'object' && 'kind' in value ? value : bindByDeclaration(this.cl, kernel, index, value);
    });
    kernel.launch(this.submission, this.cl, { args, global, local, options });
  }

  /** Queues a copy. Offsets and sizes are in bytes, as in `readBack`. */
  copy(from: [Memory, number], to: [Memory, number], bytes: number): void {
    copyBuffer(this.submission, from, to, bytes);
  }

  /** Queues a read into a new view, which is filled by the time the call has finished. */
  readBack(memory: Memory, offset: number, bytes: number): DataView {
    const view = new DataView(new ArrayBuffer(bytes));
    if (!rehearsalIn(this.cl.context))
      readBuffer(this.submission, memory, offset, this.submission.borrowInternal(view));
    return view;
  }

  /** Queues the transfers that bring written host arrays back. */
  end(): void {
    this.hostArrays?.receive(this.submission);
  }

  /**
   * Checks an operand again and adds a host array to `arrays`. An asynchronous call may start long after the first
   * check.
   */
  private check({ argument, slot, length, size }: Operand, index: number, arrays: HostArrays): void {
    if (argument.kind === 'buffer') {
      if (argument.direction !== 'out') argument.region.checkReadable(slot.where);
      return;
    }
    if (arrays.add(argument, index) === length * size) return;
    throw new EasyCLError('INVALID_SIZE', `${slot.where}: its length changed after the call. Await the call first.`);
  }
}
