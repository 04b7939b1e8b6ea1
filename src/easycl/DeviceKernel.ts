import { api } from '../opencl/api';
import type { ContextOwner } from '../opencl/CLQueue';
import type { Context } from '../opencl/Context';
import { EasyCLError } from '../opencl/errors';
import { type KernelHandle, WORD_BYTES, words } from '../opencl/handles';
import { setArgument, setHandleArgument } from '../opencl/kernels';
import { Memory } from '../opencl/Memory';
import { Resource } from '../opencl/Resource';
import type { Command, KernelActivity, Submission } from '../opencl/Submission';
import { NUMERIC_TYPES } from '../source/types';
import type { BufferPool } from '../wrappers/BufferPool';
import type { HandleResource } from '../wrappers/DeviceObject';
import type { Argument, Slot } from './arguments';
import { type Binder, binderFor } from './binders';
import { HostArrays } from './HostArrays';
import { type LaunchLimits, type LaunchPart, type LaunchRequest, planLaunch } from './launchPlan';
import type { KernelDescription } from './parameters';

export interface KernelOwner extends ContextOwner {
  readonly pool: BufferPool;
}

type DriverValue = HandleResource | Exclude<Argument, { kind: 'host' | 'buffer' | 'object' }>;

/** One launch part. It is kept with its plan, and each launch says anew what it touches. */
type Launch = { -readonly [Key in keyof Command]: Command[Key] };

/**
 * A driver kernel, and the way from checked arguments to a launch of it. That way allocates almost nothing: the
 * collector's threads compete with a CPU driver's, which costs more than all the checks.
 */
export class DeviceKernel {
  readonly slots: readonly Slot[];
  readonly binders: readonly Binder[];
  private readonly limits: LaunchLimits;
  private readonly activity: KernelActivity;
  /** What the driver's kernel holds now. Objects, not handles: the driver reuses the handle of a released buffer. */
  private readonly current: (DriverValue | undefined)[] = [];
  /** Loops launch the same sizes again and again. */
  private lastPlan: { request: LaunchRequest; launches: Launch[] } | undefined;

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
    const launches = this.plan(request);
    const localBytes = this.checkLocalMemory(args);
    const hostArrays = this.checkData(owner, args);
    if (launches.length === 0) return;

    const { slots, context } = this;
    const staged = hostArrays?.send(submission, owner.pool, this.description.traits);
    const reads: Memory[] | undefined = context.tracksHazards ? [] : undefined;
    const writes: Memory[] | undefined = reads && [];
    for (let index = 0; index < args.length; index++) {
      const argument = args[index]!;
      let value: DriverValue;
      if (argument.kind === 'buffer') value = argument.region.forKernel(submission);
      else if (argument.kind === 'host') value = staged!.shift()!;
      else value = argument.kind === 'object' ? argument.object.check(slots[index]!.where) : argument;
      this.set(index, value);
      if (reads && value instanceof Memory)
        (slots[index]!.parameter.access === 'readOnly' ? reads : writes!).push(value);
    }

    const isPlain = !context.recorder || (label === undefined && localBytes === this.activity.localMemorySize);
    const activity = isPlain ? this.activity : { ...this.activity, label, localMemorySize: localBytes };
    for (const launch of launches) {
      launch.reads = reads;
      launch.writes = writes;
      launch.activity = activity;
      submission.enqueue(launch);
      for (const argument of args)
        if (argument.kind === 'buffer' && argument.direction !== 'in') argument.region.wrote();
    }
    hostArrays?.receive(submission);
  }

  private set(index: number, value: DriverValue): void {
    const { handle, current } = this;
    if (current[index] === value) return;
    current[index] = undefined;
    if (value instanceof Resource) {
      setHandleArgument(handle, index, value.handle);
    } else if (value.kind === 'scalar') {
      value.cell[0] = value.value;
      setArgument(handle, index, value.cell.byteLength, value.cell);
    } else if (value.kind === 'bytes') {
      setArgument(handle, index, value.bytes.byteLength, value.bytes);
    } else {
      setArgument(handle, index, value.kind === 'local' ? value.bytes : WORD_BYTES, null);
    }
    current[index] = value;
  }

  private plan(request: LaunchRequest): Launch[] {
    const last = this.lastPlan;
    const { global, local, offset, roundUp } = request;
    if (last && isSame(last.request.global, global) && isSame(last.request.local, local)) {
      if (isSame(last.request.offset, offset) && last.request.roundUp === roundUp) return last.launches;
    }
    const launches = planLaunch(this.limits, request).map((part) => launchOf(this.handle, part));
    this.lastPlan = { request: { global: copy(global), local: copy(local), offset: copy(offset), roundUp }, launches };
    return launches;
  }

  /** Returns the bytes that a work-group needs. */
  private checkLocalMemory(args: readonly Argument[]): number {
    const { name: device, localMemorySize } = this.context.device;
    let bytes = this.description.limits.localMemorySize;
    for (const argument of args) if (argument.kind === 'local') bytes += argument.bytes;
    if (bytes <= localMemorySize) return bytes;
    const needs = `${this.description.name} needs ${bytes} bytes of local memory`;
    throw new EasyCLError(
      'LIMIT_EXCEEDED',
      `${needs}, but ${device} has ${localMemorySize}. Use smaller local arrays.`,
    );
  }

  /** Checks what may have changed since the arguments were given, and reads the host arrays. */
  private checkData(owner: KernelOwner, args: readonly Argument[]): HostArrays | undefined {
    const { name: device, maxConstantBufferSize } = this.context.device;
    let hostArrays: HostArrays | undefined;
    for (let index = 0; index < args.length; index++) {
      const argument = args[index]!;
      const { where, parameter } = this.slots[index]!;
      let bytes = 0;
      if (argument.kind === 'host') {
        bytes = (hostArrays ??= new HostArrays(this.context)).add(argument);
      } else if (argument.kind === 'object') {
        argument.object.check(where, owner);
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
    return hostArrays;
  }
}

function launchOf(kernel: KernelHandle, part: LaunchPart): Launch {
  const rank = part.global.length;
  const offset = part.offset.some(Boolean) ? words(part.offset) : null;
  const [global, local] = [words(part.global), words(part.local)];
  return {
    call: 'clEnqueueNDRangeKernel',
    reads: undefined,
    writes: undefined,
    activity: undefined,
    issue: (queue, count, list, event) =>
      api.clEnqueueNDRangeKernel(queue, kernel, rank, offset, global, local, count, list, event),
  };
}

const copy = (sizes: unknown): unknown => (Array.isArray(sizes) ? [...(sizes as unknown[])] : sizes);

function isSame(a: unknown, b: unknown): boolean {
  if (!Array.isArray(a) || !Array.isArray(b)) return a === b;
  for (let axis = 0; axis < a.length; axis++) if (a[axis] !== b[axis]) return false;
  return a.length === b.length;
}
