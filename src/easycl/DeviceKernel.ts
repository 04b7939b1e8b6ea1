import { api } from '../opencl/api';
import type { ContextOwner } from '../opencl/CLQueue';
import type { Context } from '../opencl/Context';
import { EasyCLError } from '../opencl/errors';
import { type KernelHandle, WORD_BYTES, words } from '../opencl/handles';
import { setArgument, setHandleArgument } from '../opencl/kernels';
import type { Memory } from '../opencl/Memory';
import type { KernelActivity, Submission } from '../opencl/Submission';
import { NUMERIC_TYPES } from '../source/types';
import type { BufferPool } from '../wrappers/BufferPool';
import type { Argument, Slot } from './arguments';
import { type Binder, binderFor } from './binders';
import { HostArrays } from './HostArrays';
import { type LaunchLimits, type LaunchRequest, planLaunch } from './launchPlan';
import type { KernelDescription } from './parameters';

export interface KernelOwner extends ContextOwner {
  readonly pool: BufferPool;
}

/** A launch part as the driver takes it. */
interface Range {
  readonly rank: number;
  readonly offset: Uint32Array | null;
  readonly global: Uint32Array;
  readonly local: Uint32Array;
}

/** A driver kernel, and the way from checked arguments to a launch of it. */
export class DeviceKernel {
  readonly slots: readonly Slot[];
  readonly binders: readonly Binder[];
  private readonly limits: LaunchLimits;
  private readonly activity: KernelActivity;
  /** Loops launch the same sizes again and again. */
  private lastPlan: { request: LaunchRequest; ranges: Range[] } | undefined;

  constructor(
    private readonly context: Context,
    private readonly handle: KernelHandle,
    readonly description: KernelDescription,
    file: string,
  ) {
    const { name, parameters, limits, traits } = description;
    const { device } = context;
    this.slots = parameters.map((parameter, index) => ({
      parameter: Object.freeze(parameter),
      kernel: name,
      where: `${name}, argument ${index} (${parameter.declaration})`,
      numeric: NUMERIC_TYPES.get(parameter.type ?? ''),
    }));
    this.binders = this.slots.map(binderFor);
    this.limits = {
      kernel: name,
      device: device.name,
      maxWorkGroupSize: limits.maxWorkGroupSize,
      maxWorkItemSizes: device.maxWorkItemSizes,
      addressBits: device.addressBits,
      requiredWorkGroupSize: limits.requiredWorkGroupSize,
      noticesSplit: traits.noticesSplit,
    };
    const { localMemorySize, privateMemorySize, preferredMultiple } = limits;
    this.activity = {
      kind: 'kernel',
      name,
      file,
      label: undefined,
      localMemorySize,
      privateMemorySize,
      preferredMultiple,
    };
  }

  get signature(): string {
    const { name, parameters } = this.description;
    return `${name}(${parameters.map(({ declaration }) => declaration).join(', ')})`;
  }

  launch(
    submission: Submission,
    owner: KernelOwner,
    args: readonly Argument[],
    request: LaunchRequest,
    label?: string,
  ): void {
    const ranges = this.plan(request);
    const { hostArrays, localBytes } = this.check(owner, args);
    if (ranges.length === 0) return;

    const { handle, slots, context } = this;
    const staged = hostArrays?.send(submission, owner.pool, this.description.traits);
    const reads: Memory[] = [];
    const writes: Memory[] = [];
    for (let index = 0; index < args.length; index++) {
      const argument = args[index]!;
      if (argument.kind === 'scalar') {
        argument.cell[0] = argument.value;
        setArgument(handle, index, argument.cell.BYTES_PER_ELEMENT, argument.cell);
      } else if (argument.kind === 'bytes') {
        setArgument(handle, index, argument.bytes.byteLength, argument.bytes);
      } else if (argument.kind === 'local' || argument.kind === 'null') {
        setArgument(handle, index, argument.kind === 'local' ? argument.bytes : WORD_BYTES, null);
      } else {
        const memory = argument.kind === 'host' ? staged!.shift()! : argument.region.forKernel(submission);
        setHandleArgument(handle, index, memory.handle);
        (slots[index]!.parameter.access === 'readOnly' ? reads : writes).push(memory);
      }
    }

    const isPlain = !context.recorder || (label === undefined && localBytes === this.activity.localMemorySize);
    const activity = isPlain ? this.activity : { ...this.activity, label, localMemorySize: localBytes };
    for (const { rank, offset, global, local } of ranges) {
      submission.enqueue({
        call: 'clEnqueueNDRangeKernel',
        reads,
        writes,
        activity,
        issue: (queue, count, list, event) =>
          api.clEnqueueNDRangeKernel(queue, handle, rank, offset, global, local, count, list, event),
      });
      for (const argument of args)
        if (argument.kind === 'buffer' && argument.direction !== 'in') argument.region.wrote();
    }
    hostArrays?.receive(submission);
  }

  private plan(request: LaunchRequest): Range[] {
    const last = this.lastPlan;
    const { global, local, offset, roundUp } = request;
    if (last && isSame(last.request.global, global) && isSame(last.request.local, local)) {
      if (isSame(last.request.offset, offset) && last.request.roundUp === roundUp) return last.ranges;
    }
    const ranges = planLaunch(this.limits, request).map((part) => ({
      rank: part.global.length,
      offset: part.offset.some(Boolean) ? words(part.offset) : null,
      global: words(part.global),
      local: words(part.local),
    }));
    this.lastPlan = { request: { global: copy(global), local: copy(local), offset: copy(offset), roundUp }, ranges };
    return ranges;
  }

  /** Checks what may have changed since the arguments were given, and the limits that they reach together. */
  private check(
    owner: KernelOwner,
    args: readonly Argument[],
  ): { hostArrays: HostArrays | undefined; localBytes: number } {
    const { name: device, localMemorySize, maxConstantBufferSize } = this.context.device;
    let hostArrays: HostArrays | undefined;
    let localBytes = this.description.limits.localMemorySize;
    for (let index = 0; index < args.length; index++) {
      const argument = args[index]!;
      const { where, parameter } = this.slots[index]!;
      let bytes = 0;
      if (argument.kind === 'local') {
        localBytes += argument.bytes;
      } else if (argument.kind === 'host') {
        bytes = (hostArrays ??= new HostArrays(this.context)).add(argument);
      } else if (argument.kind === 'buffer') {
        const region = argument.region.check(where, owner);
        if (argument.direction !== 'out') region.checkReadable(where);
        bytes = region.end - region.start;
      }
      if (bytes > maxConstantBufferSize && parameter.addressSpace === 'constant') {
        const limit = `${device} allows ${maxConstantBufferSize} in constant memory`;
        throw new EasyCLError('LIMIT_EXCEEDED', `${where}: got ${bytes} bytes, but ${limit}. Declare it global const.`);
      }
    }
    if (localBytes > localMemorySize) {
      const needs = `${this.description.name} needs ${localBytes} bytes of local memory`;
      throw new EasyCLError(
        'LIMIT_EXCEEDED',
        `${needs}, but ${device} has ${localMemorySize}. Use smaller local arrays.`,
      );
    }
    return { hostArrays, localBytes };
  }
}

const copy = (sizes: unknown): unknown => (Array.isArray(sizes) ? [...(sizes as unknown[])] : sizes);

function isSame(a: unknown, b: unknown): boolean {
  return (
    a === b || (Array.isArray(a) && Array.isArray(b) && a.length === b.length && a.every((size, at) => size === b[at]))
  );
}
