import type { KernelActivity } from '../../commands/activity';
import type { Context, ContextOwner } from '../../commands/Context';
import type { LaunchPart } from '../../commands/Launch';
import { Memory } from '../../commands/Memory';
import type { Submission } from '../../commands/Submission';
import { EasyCLError } from '../../errors/EasyCLError';
import { NUMERIC_TYPES } from '../../layout/types';
import { type KernelHandle, WORD_BYTES } from '../../opencl/handles';
import { setBytesArgument, setCellArgument, setEmptyArgument, setHandleArgument } from '../../opencl/kernelArguments';
import { maxGroupPrivateBytes } from '../../opencl/quirks';
import { Resource } from '../../opencl/Resource';
import type { HandleResource } from '../../wrappers/DeviceObject';
import type { BufferPool } from '../../wrappers/storage/BufferPool';
import type { Argument, Slot } from '../arguments/Argument';
import { type Binder, binderFor } from '../arguments/binders';
import type { KernelDescription } from '../build/description';
import type { Executable } from '../build/Executable';
import { HostArrays, UNCHECKED_WRITES, UNKNOWN_WRITES } from './HostArrays';
import { LastPlan } from './LastPlan';
import type { LaunchCall } from './LaunchCall';
import { LengthCheck } from './lengths/LengthCheck';
import { argumentFacts, rehearsalIn } from './rehearsal';
import { explainRefusal } from './sizeErrors';

export interface KernelOwner extends ContextOwner {
  readonly pool: BufferPool;
}

type DriverValue = HandleResource | Exclude<Argument, { kind: 'host' | 'buffer' | 'memory' | 'object' }>;

/** What messages and profiles call a generated kernel and its leading parameters. */
interface Alias {
  readonly name: string;
  readonly declarations: readonly string[] | undefined;
}

function aliased(description: KernelDescription, { name, declarations }: Alias): KernelDescription {
  const parameters = description.parameters.map((each, at) => ({
    ...each,
    declaration: declarations?.[at] ?? each.declaration,
  }));
  return { ...description, name, parameters };
}

const kernelsOf = new WeakMap<Executable, Map<string, DeviceKernel>>();

/**
 * A driver kernel, and the way from checked arguments to a launch of it. It keeps the state of the launch that is being planned,
 * which is safe because no other call runs meanwhile.
 */
export class DeviceKernel {
  readonly slots: readonly Slot[];
  readonly binders: readonly Binder[];
  private readonly lastPlan: LastPlan;
  private readonly lengths: LengthCheck | undefined;
  /** The bytes behind each argument of the current launch. */
  private readonly byteLengths: Float64Array;
  /** The memory that the current launch may write, and the rest. */
  private readonly writes: Memory[] = [];
  private readonly reads: Memory[] = [];
  private readonly activity: KernelActivity;
  /** What the driver's kernel holds now. Objects, not handles: the driver reuses the handle of a released buffer. */
  private readonly current: (DriverValue | undefined)[] = [];

  /** The one that all users of `executable` share. */
  static of(executable: Executable, name: string, alias?: Alias): DeviceKernel {
    let kernels = kernelsOf.get(executable);
    if (!kernels) kernelsOf.set(executable, (kernels = new Map<string, DeviceKernel>()));
    const key = alias ? `${name} ${alias.name} ${alias.declarations?.join()}` : name;
    let kernel = kernels.get(key);
    if (!kernel) {
      const [handle, description] = executable.createKernel(name);
      const shown = alias ? aliased(description, alias) : description;
      kernels.set(key, (kernel = new DeviceKernel(executable.context, handle, shown, executable.description.name)));
    }
    return kernel;
  }

  private constructor(
    private readonly context: Context,
    private readonly handle: KernelHandle,
    readonly description: KernelDescription,
    file: string,
  ) {
    const { name, parameters, limits, summary } = description;
    const { device } = context;
    this.slots = parameters.map((parameter, index) => ({
      parameter: Object.freeze(parameter),
      kernel: name,
      where: `${name}, argument ${index} (${parameter.declaration})`,
      numeric: NUMERIC_TYPES.get(parameter.type ?? ''),
      summary: summary.parameters[index]!,
      matched: undefined,
      lastLocal: undefined,
    }));
    this.binders = this.slots.map(binderFor);
    this.lastPlan = new LastPlan(handle, {
      kernel: name,
      device: device.name,
      maxWorkGroupSize: limits.maxWorkGroupSize,
      deviceWorkGroupSize: device.maxWorkGroupSize,
      preferredMultiple: limits.preferredMultiple,
      compilesEachLocalSize: context.policy.keepsToFewLocalSizes,
      usesLocalMemory:
        limits.localMemorySize > 0 || parameters.some(({ kind }) => kind === 'local' || kind === 'unknown'),
      maxWorkItemSizes: device.maxWorkItemSizes,
      addressBits: device.addressBits,
      requiredWorkGroupSize: limits.requiredWorkGroupSize,
      noticesSplit: summary.seesGroups ?? summary.seesSize,
      seesGroups: summary.seesGroups,
      privateBytes: summary.privateBytes,
      maxGroupPrivateBytes: summary.privateBytes > 0 ? maxGroupPrivateBytes(device) : Infinity,
    });
    this.lengths = summary.indexes && new LengthCheck(summary.indexes, this.slots, device.addressBits);
    this.byteLengths = new Float64Array(parameters.length);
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

  launch(submission: Submission, owner: KernelOwner, { args, global, local, options }: LaunchCall): void {
    const { context, lastPlan } = this;
    const { shape, parts } = lastPlan.plan(global, local, options?.offset, options?.roundUp);
    const hostArrays = this.measureArguments(args);
    const localBytes = this.checkLocalMemory(args);
    const rehearsal = rehearsalIn(context);
    if (rehearsal) return rehearsal([this.description.name, shape, argumentFacts(this.slots, args, this.byteLengths)]);
    if (parts.length === 0) return;

    const checksLengths = options?.checkLengths !== false;
    if (checksLengths) this.lengths?.check(shape, args, this.byteLengths);
    this.setArguments(
      submission,
      args,
      hostArrays?.send(submission, owner.pool, checksLengths ? (this.lengths ?? UNKNOWN_WRITES) : UNCHECKED_WRITES),
    );

    const label = options?.label;
    const isPlain = !context.recorder || (label === undefined && localBytes === this.activity.localMemorySize);
    const activity = isPlain ? this.activity : { ...this.activity, label, localMemorySize: localBytes };
    for (let part = 0; part < parts.length; part++) {
      const launch = lastPlan.launches[part]!;
      launch.reads = this.reads;
      launch.writes = this.writes;
      launch.activity = activity;
      try {
        submission.enqueue(launch);
      } catch (error) {
        throw explainRefusal(lastPlan.limits, shape.local, error);
      }
      if (part === 0) this.markWritten(args);
    }
    hostArrays?.receive(submission);
  }

  /** Checks the sizes and lengths of a launch that others will run, and gives all its work-items. */
  examine({ args, global, local, options }: LaunchCall, byteLengths: readonly number[]): LaunchPart {
    const { shape, parts } = this.lastPlan.plan(global, local, options?.offset, options?.roundUp);
    this.byteLengths.set(byteLengths);
    if (parts.length > 0 && options?.checkLengths !== false) this.lengths?.check(shape, args, this.byteLengths);
    return shape;
  }

  /** `staged` has the memory of the host arrays, in order. */
  private setArguments(submission: Submission, args: readonly Argument[], staged: Memory[] | undefined): void {
    const { slots, reads, writes } = this;
    let readCount = 0;
    let writeCount = 0;
    for (let index = 0; index < args.length; index++) {
      const argument = args[index]!;
      let value: DriverValue;
      if (argument.kind === 'buffer') value = argument.region.forKernel(submission);
      else if (argument.kind === 'host') value = staged!.shift()!;
      else if (argument.kind === 'memory') value = argument.memory;
      else value = argument.kind === 'object' ? argument.object.resourceFor(submission) : argument;
      this.set(index, value);
      if (!(value instanceof Memory)) continue;
      if (slots[index]!.parameter.mayWrite) writes[writeCount++] = value;
      else reads[readCount++] = value;
    }
    if (reads.length > readCount) reads.length = readCount;
    if (writes.length > writeCount) writes.length = writeCount;
  }

  private set(index: number, value: DriverValue): void {
    const { handle, current } = this;
    if (current[index] === value) return;
    current[index] = undefined;
    if (value instanceof Resource) {
      setHandleArgument(handle, index, value.handle);
    } else if (value.kind === 'scalar') {
      value.cell[0] = value.value;
      setCellArgument(handle, index, value.cell.BYTES_PER_ELEMENT);
    } else if (value.kind === 'bytes') {
      setBytesArgument(handle, index, value.bytes, this.slots[index]!.where);
    } else {
      setEmptyArgument(handle, index, value.kind === 'local' ? value.bytes : WORD_BYTES);
    }
    current[index] = value;
  }

  /** Returns the bytes that a work-group needs. */
  private checkLocalMemory(args: readonly Argument[]): number {
    const { name: device, localMemorySize } = this.context.device;
    let bytes = this.description.limits.localMemorySize;
    for (let index = 0; index < args.length; index++)
      if (args[index]!.kind === 'local') bytes += this.byteLengths[index]!;
    if (bytes <= localMemorySize) return bytes;
    const needs = `${this.description.name} needs ${bytes} bytes of local memory`;
    throw new EasyCLError(
      'LIMIT_EXCEEDED',
      `${needs}, but ${device} has ${localMemorySize}. Use smaller local arrays.`,
    );
  }

  /** Notes each argument's length, and reads the host arrays. */
  private measureArguments(args: readonly Argument[]): HostArrays | undefined {
    let hostArrays: HostArrays | undefined;
    for (let index = 0; index < args.length; index++) {
      const argument = args[index]!;
      let bytes = 0;
      if (argument.kind === 'buffer') {
        const { region, direction } = argument;
        if (direction !== 'out') region.checkReadable(this.slots[index]!.where);
        bytes = region.end - region.start;
      } else if (argument.kind === 'host') bytes = (hostArrays ??= new HostArrays(this.context)).add(argument, index);
      else if (argument.kind === 'memory') bytes = argument.memory.byteLength;
      else if (argument.kind === 'local') bytes = argument.bytes;
      this.byteLengths[index] = bytes;
    }
    return hostArrays;
  }

  /** A buffer that the kernel may write is dirty however it was passed. */
  private markWritten(args: readonly Argument[]): void {
    for (let index = 0; index < args.length; index++) {
      const argument = args[index]!;
      if (argument.kind !== 'buffer') continue;
      const { region, direction } = argument;
      if (direction !== 'in' || (this.slots[index]!.parameter.mayWrite && region.storage.access !== 'readOnly'))
        region.wrote();
    }
  }
}
