import { checkAllocation, Memory } from '../../commands/Memory';
import type { Submission } from '../../commands/Submission';
import { copyBuffer, fillBuffer, readBuffer } from '../../commands/transfers';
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

/** What one of the library's own kernels takes: memory, a scalar or vector, bytes on the host, or an argument that is already checked. */
export type PassValue = Memory | number | bigint | readonly (number | bigint)[] | DataView | Argument;

/** The commands of one call of an operation. They run in order, and nothing here waits for the device. */
export class Pass {
  private hostArrays: HostArrays | undefined;

  constructor(
    private readonly cl: EasyCL,
    private readonly submission: Submission,
    private readonly name: string,
  ) {}

  /**
   * The device memory of a call's arrays, all at once. A host array is placed once for all launches, and comes back at the
   * end. The memory is aligned for its elements only. An empty array has memory too.
   */
  place<const T extends readonly Operand[]>(...operands: T): { [At in keyof T]: Memory } {
    const { cl, submission } = this;
    const arrays = new HostArrays(cl.context);
    operands.forEach((each, index) => this.check(each, index, arrays));
    // A rehearsal runs no kernel, so nothing may change or come back.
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
      if (argument.direction !== 'in') argument.region.wrote();
      return memory;
    }) as never;
  }

  /** Pooled memory with any content, until the call ends. */
  scratch(bytes: number): Memory {
    const { pool, context } = this.cl;
    checkAllocation(context, `${this.name}, its working memory`, bytes);
    const memory = pool.take(Math.max(bytes, 1));
    memory.name = `${this.name}(working memory)`;
    this.submission.onEnd((failed) => pool.give(memory, failed));
    return memory;
  }

  /** A copy of a device buffer as it is now, until the call ends. `where` names it in messages. */
  snapshot(region: Region, where: string): Memory {
    region.checkReadable(where);
    const bytes = region.end - region.start;
    const copy = this.scratch(bytes);
    this.copy([region.forKernel(this.submission), 0], [copy, 0], bytes);
    return copy;
  }

  /** `global` is in work-items. A number for a `local` pointer is its count of elements. */
  launch(
    kernel: DeviceKernel,
    values: readonly PassValue[],
    global: number | readonly number[],
    local: number | readonly number[],
    options?: { readonly checkLengths: boolean },
  ): void {
    const args = values.map((value, index): Argument => {
      if (value instanceof Memory) return { kind: 'memory', memory: value };
      if (value instanceof DataView) this.submission.borrowOwn(value);
      return typeof value === 'object' && 'kind' in value ? value : bindByDeclaration(this.cl, kernel, index, value);
    });
    kernel.launch(this.submission, this.cl, { args, global, local, options });
  }

  /** Offsets and sizes are in bytes, here and below. */
  zero(memory: Memory, offset = 0, bytes = memory.byteLength - offset): void {
    fillBuffer(this.submission, memory, offset, bytes, new Uint8Array((offset | bytes) % 4 === 0 ? 4 : 1));
  }

  copy(from: [Memory, number], to: [Memory, number], bytes: number): void {
    copyBuffer(this.submission, from, to, bytes);
  }

  /** The view has these bytes once the call has ended. */
  fetch(memory: Memory, offset: number, bytes: number): DataView {
    const view = new DataView(new ArrayBuffer(bytes));
    if (!rehearsalIn(this.cl.context)) readBuffer(this.submission, memory, offset, this.submission.borrowOwn(view));
    return view;
  }

  end(): void {
    this.hostArrays?.receive(this.submission);
  }

  /** An asynchronous call may start long after its arrays were given. */
  private check({ argument, slot, length, size }: Operand, index: number, arrays: HostArrays): void {
    if (argument.kind === 'buffer') {
      if (argument.direction !== 'out') argument.region.checkReadable(slot.where);
      return;
    }
    if (arrays.add(argument, index) === length * size) return;
    throw new EasyCLError('INVALID_SIZE', `${slot.where}: its length changed after the call. Await the call first.`);
  }
}
