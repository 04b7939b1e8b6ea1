import type { KernelActivity } from '../../commands/activity';
import type { Context, ContextOwner } from '../../commands/Context';
import type { Memory } from '../../commands/Memory';
import type { Submission } from '../../commands/Submission';
import { EasyCLError } from '../../errors/EasyCLError';
import { NUMERIC_TYPES } from '../../layout/types';
import { type KernelHandle, WORD_BYTES } from '../../opencl/handles';
import { setBytesArgument, setCellArgument, setEmptyArgument, setHandleArgument } from '../../opencl/kernelArguments';
import { maxGroupPrivateBytes, quirksOf } from '../../opencl/quirks';
import type { HandleResource } from '../../wrappers/DeviceObject';
import type { BufferPool } from '../../wrappers/storage/BufferPool';
import type { Argument, Slot } from '../arguments/Argument';
import { type Binder, binderFor } from '../arguments/binders';
import type { KernelDescription } from '../build/description';
import type { Executable, KernelCopy } from '../build/Executable';
import { addedPrivateBytes, CheckedRun, warnOfUnchecked } from './CheckedRun';
import { HostArrays, type Writes } from './HostArrays';
import { Launch } from './Launch';
import { copyOfSizes, isSameSizes, type LaunchCall } from './LaunchCall';
import type { LaunchLimits } from './LaunchLimits';
import type { LaunchPart } from '../checks/LaunchPart';
import { LaunchWarnings } from '../checks/LaunchWarnings';
import { LengthCheck } from '../checks/LengthCheck';
import { publishMismatches } from '../checks/publishMismatches';
import { type LaunchPlan, type LaunchRequest, planLaunch } from './planLaunch';
import { argumentFacts, rehearsalIn } from './rehearsal';
import { reuseMemory } from './reuseMemory';
import { explainRefusal } from './sizeErrors';

export interface KernelOwner extends ContextOwner {
  readonly pool: BufferPool;
}

type DriverValue = HandleResource | Exclude<Argument, { kind: 'host' | 'buffer' | 'memory' | 'object' }>;

/** Gives a generated kernel the names that its user knows, for messages and profiles. `key` tells aliases apart. */
interface Alias {
  readonly key: string;
  rename(description: KernelDescription): KernelDescription;
  /** The label of its launches in a profile. */
  label(): string | undefined;
}

/** What a kernel that launches a checked copy knows besides. */
interface Checked extends KernelCopy {
  /** For a launch that needs more than the copy can have. */
  readonly asWritten: DeviceKernel;
  readonly addedLocalBytes: number;
}

const UNKNOWN_WRITES: Writes = { mayWriteOutOfBounds: () => true, fills: () => false };

const kernelsOf = new WeakMap<Executable, Map<string, DeviceKernel>>();

/**
 * A driver kernel, and the way from checked arguments to a launch of it. It keeps the state of the launch that is being planned,
 * which is safe because no other call runs meanwhile.
 */
export class DeviceKernel {
  readonly slots: readonly Slot[];
  readonly binders: readonly Binder[];
  private readonly limits: LaunchLimits;
  /** Loops launch the same sizes again and again. */
  private last: { readonly request: LaunchRequest; readonly plan: LaunchPlan } | undefined;
  private readonly command: Launch;
  private readonly lengths: LengthCheck | undefined;
  private readonly warnings: LaunchWarnings;
  /** The bytes behind each argument of the current launch. */
  private readonly byteLengths: Float64Array;
  private localBytes = 0;
  private inPieces: DeviceKernel | undefined;
  private readonly activity: KernelActivity;
  /** What the driver's kernel holds now. Objects, not handles: the driver reuses the handle of a released buffer. */
  private readonly current: (DriverValue | undefined)[] = [];

  /** The one that all users of `executable` share. */
  static of(executable: Executable, name: string, alias?: Alias): DeviceKernel {
    let kernels = kernelsOf.get(executable);
    if (!kernels) kernelsOf.set(executable, (kernels = new Map<string, DeviceKernel>()));
    const key = alias ? `${name} ${alias.key}` : name;
    if (!kernels.has(key)) {
      const [handle, description] = executable.createKernel(name);
      const shown = alias?.rename(description) ?? description;
      const [{ name: file }, copy] = [executable.description, executable.copies.checked.get(name)];
      if (typeof copy === 'string') warnOfUnchecked(file, shown.name, copy);
      const kernel = new DeviceKernel(
        executable.context,
        handle,
        shown,
        { file, label: alias?.label() },
        alias !== undefined,
      );
      kernels.set(key, typeof copy === 'object' ? kernel.withCheckedCopy(copy) : kernel);
    }
    return kernels.get(key)!;
  }

  /**
   * The kernel that runs this one's pieces for a device group. It checks no lengths and gives no warnings, since the group has
   * `examine` do that for the whole launch.
   */
  forPieces(copy: KernelCopy, checkedCopy: KernelCopy | undefined): DeviceKernel {
    if (this.inPieces) return this.inPieces;
    const { context, description, activity } = this.checked?.asWritten ?? this;
    const [handle, { limits }] = copy.executable.createKernel(copy.symbol);
    const maxWorkGroupSize = Math.min(limits.maxWorkGroupSize, description.limits.maxWorkGroupSize);
    const summary = { ...description.summary, indexes: undefined, uninitialized: undefined, assumptions: undefined };
    const limited = { ...description, summary, limits: { ...description.limits, maxWorkGroupSize } };
    const kernel = new DeviceKernel(context, handle, limited, activity, false);
    return (this.inPieces = checkedCopy ? kernel.withCheckedCopy(checkedCopy) : kernel);
  }

  /** The same kernel to its user, except that its work-groups may have a lower limit. */
  private withCheckedCopy(copy: KernelCopy): DeviceKernel {
    const { context, description, activity, isGenerated } = this;
    const [handle, { limits }] = copy.executable.createKernel(copy.symbol);
    const { privateBytes, maxGroupPrivateBytes } = this.limits;
    const fitOnStack = Math.floor(maxGroupPrivateBytes / (privateBytes + addedPrivateBytes(copy))) || 1;
    const maxWorkGroupSize = Math.min(limits.maxWorkGroupSize, description.limits.maxWorkGroupSize, fitOnStack);
    const limited = { ...description, limits: { ...description.limits, maxWorkGroupSize } };
    const addedLocalBytes = limits.localMemorySize - description.limits.localMemorySize;
    const checked = { ...copy, asWritten: this, addedLocalBytes };
    return new DeviceKernel(context, handle, limited, activity, isGenerated, checked);
  }

  private constructor(
    private readonly context: Context,
    private readonly handle: KernelHandle,
    readonly description: KernelDescription,
    { file, label }: Pick<KernelActivity, 'file' | 'label'>,
    private readonly isGenerated: boolean,
    private readonly checked?: Checked,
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
    this.command = new Launch(handle);
    this.limits = {
      kernel: name,
      device: device.name,
      maxWorkGroupSize: limits.maxWorkGroupSize,
      // ROCm reports 256 for the device, and more for a kernel that requires more.
      deviceWorkGroupSize: Math.max(device.maxWorkGroupSize, limits.maxWorkGroupSize),
      triesLargerGroups: context.policy.triesLargerGroups,
      preferredMultiple: limits.preferredMultiple,
      compilesEachLocalSize: context.policy.keepsToFewLocalSizes,
      usesLocalMemory:
        limits.localMemorySize > 0 || parameters.some(({ kind }) => kind === 'local' || kind === 'unknown'),
      maxWorkItemSizes: device.maxWorkItemSizes,
      maxGlobalSize: context.policy.maxGlobalSize,
      requiredWorkGroupSize: limits.requiredWorkGroupSize,
      noticesSplit: summary.seesGroups ?? summary.seesSize,
      seesGroups: summary.seesGroups,
      privateBytes: summary.privateBytes,
      maxGroupPrivateBytes: summary.privateBytes > 0 ? maxGroupPrivateBytes(device) : Infinity,
    };
    const survivesOverruns = checked !== undefined || quirksOf(device).survivesOverruns;
    this.lengths =
      summary.indexes &&
      new LengthCheck(summary.indexes, this.slots, device.addressBits, {
        name,
        isOperation: isGenerated,
        survivesOverruns,
      });
    this.warnings = new LaunchWarnings(description, this.slots, isGenerated);
    this.byteLengths = new Float64Array(parameters.length);
    this.activity = { ...limits, kind: 'kernel', name, file, label };
  }

  get signature(): string {
    const { name, parameters } = this.description;
    return `${name}(${parameters.map(({ declaration }) => declaration).join(', ')})`;
  }

  launch(submission: Submission, owner: KernelOwner, call: LaunchCall): void {
    const { context, command } = this;
    const { args, options } = call;
    const { shape, parts } = this.plan(call);
    const hostArrays = this.measureArguments(args);
    const { localBytes } = this;
    const rehearsal = rehearsalIn(context);
    if (rehearsal) return rehearsal([this.description.name, shape, argumentFacts(this.slots, args, this.byteLengths)]);
    if (parts.length === 0) return;
    if (this.checked && !this.fitsCopy(this.checked, parts))
      return this.checked.asWritten.launch(submission, owner, call);
    const { assumptions } = this.description.summary;
    if (assumptions) publishMismatches(this.description.name, assumptions, shape, this.slots, args);

    const checksLengths = options?.checkLengths !== false;
    this.check(shape, call, checksLengths);
    const writes = (checksLengths && this.lengths) || UNKNOWN_WRITES;
    const staged = hostArrays?.send(submission, owner.pool, writes, checksLengths && !this.checked);
    const checkedRun = this.checked && new CheckedRun(submission, owner.pool, this.checked, args, this.byteLengths);
    this.setArguments(submission, checkedRun?.args ?? args, staged, checkedRun ? UNKNOWN_WRITES : writes);

    const label = options?.label;
    const isPlain = !context.recorder || (label === undefined && localBytes === this.activity.localMemorySize);
    command.activity = isPlain
      ? this.activity
      : { ...this.activity, label: label ?? this.activity.label, localMemorySize: localBytes };
    for (let part = 0; part < parts.length; part++) {
      try {
        submission.enqueue(command.withSizes(parts[part]!));
      } catch (error) {
        throw explainRefusal(this.limits, shape.local, error);
      }
      if (part === 0) this.markWritten(args);
    }
    hostArrays?.receive(submission);
    // An operation's user knows nothing of its work-items.
    checkedRun?.readReport(this.description.name, this.slots, this.isGenerated ? 0 : shape.global.length);
  }

  /** Whether the checked copy can run the launch that has just been measured. If not, this warns. */
  private fitsCopy({ addedLocalBytes }: Checked, parts: LaunchPlan['parts']): boolean {
    const { maxWorkGroupSize } = this.limits;
    let reason;
    if (parts.some(({ local }) => local.reduce((items, size) => items * size, 1) > maxWorkGroupSize))
      reason = `is launched in work-groups of over ${maxWorkGroupSize}, the limit of its checked copy`;
    else if (this.localBytes + addedLocalBytes > this.context.device.localMemorySize)
      reason = `leaves no room for the ${addedLocalBytes} bytes of local memory that its checked copy adds`;
    if (reason) warnOfUnchecked(this.activity.file, this.description.name, reason);
    return !reason;
  }

  /** Checks the sizes and lengths of a launch that others will run, and gives all its work-items. */
  examine(call: LaunchCall, byteLengths: readonly number[]): LaunchPart {
    const { shape, parts } = this.plan(call);
    this.byteLengths.set(byteLengths);
    if (parts.length > 0) this.check(shape, call, call.options?.checkLengths !== false);
    return shape;
  }

  private check(shape: LaunchPart, { args, global }: LaunchCall, checksLengths: boolean): void {
    const isNew = checksLengths && this.lengths?.check(shape, args, this.byteLengths, global) === true;
    this.warnings.check(shape, args, this.byteLengths, isNew);
  }

  /** Whether the launch that was last examined is proved to write all of this argument. */
  fills(index: number): boolean {
    return this.lengths?.fills(index) ?? false;
  }

  private plan({ global, local, options }: LaunchCall): LaunchPlan {
    const offset = options?.offset;
    const roundUp = options?.roundUp;
    const last = this.last?.request;
    const isAlike = last && last.roundUp === roundUp && isSameSizes(last.offset, offset);
    if (isAlike && isSameSizes(last.global, global) && isSameSizes(last.local, local)) return this.last!.plan;
    const request = { global: copyOfSizes(global), local: copyOfSizes(local), offset: copyOfSizes(offset), roundUp };
    // A checked copy's limit guides easycl's own choice of groups, and refuses nobody else's.
    const { limits } = ((local ?? this.limits.requiredWorkGroupSize) && this.checked?.asWritten) || this;
    return (this.last = { request, plan: planLaunch(limits, request) }).plan;
  }

  /** `staged` has the memory of the host arrays, in order. */
  private setArguments(
    submission: Submission,
    args: readonly Argument[],
    staged: Memory[] | undefined,
    known: Writes,
  ): void {
    const { reads, writes } = this.command;
    let readCount = 0;
    let writeCount = 0;
    for (let index = 0; index < args.length; index++) {
      const argument = args[index]!;
      let value: DriverValue | Memory;
      if (argument.kind === 'buffer') {
        if (!argument.region.storage.contents.memory) this.reuseMemory(submission, args, index, known);
        value = argument.region.forKernel(submission);
      } else if (argument.kind === 'host') value = staged!.shift()!;
      else if (argument.kind === 'memory') value = argument.memory;
      else value = argument.kind === 'object' ? argument.object.resourceFor(submission) : argument;
      this.set(index, value);
      if (!('usage' in value)) continue;
      if (this.slots[index]?.parameter.mayWrite ?? true) writes[writeCount++] = value;
      else reads[readCount++] = value;
    }
    if (reads.length > readCount) reads.length = readCount;
    if (writes.length > writeCount) writes.length = writeCount;
  }

  /** A method of its own, so that a repeated launch allocates nothing for the closure. */
  private reuseMemory(submission: Submission, args: readonly Argument[], index: number, known: Writes): void {
    reuseMemory(submission, args, index, () => !this.slots[index]!.parameter.mayRead && known.fills(index));
  }

  private set(index: number, value: DriverValue): void {
    const { handle, current } = this;
    if (current[index] === value) return;
    current[index] = undefined;
    if ('handle' in value) {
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

  /** Notes each argument's length and the local memory that a work-group needs, and reads the host arrays. */
  private measureArguments(args: readonly Argument[]): HostArrays | undefined {
    let hostArrays: HostArrays | undefined;
    this.localBytes = this.description.limits.localMemorySize;
    for (let index = 0; index < args.length; index++) {
      const argument = args[index]!;
      let bytes = 0;
      if (argument.kind === 'buffer') {
        const { region, direction } = argument;
        if (direction !== 'out') region.checkReadable(this.slots[index]!.where);
        bytes = region.end - region.start;
      } else if (argument.kind === 'host') bytes = (hostArrays ??= new HostArrays(this.context)).add(argument, index);
      else if (argument.kind === 'memory') bytes = argument.byteLength ?? argument.memory.byteLength;
      else if (argument.kind === 'local') this.localBytes += bytes = argument.bytes;
      this.byteLengths[index] = bytes;
    }
    const { name: device, localMemorySize } = this.context.device;
    if (this.localBytes <= localMemorySize) return hostArrays;
    const needs = `${this.description.name} needs ${this.localBytes} bytes of local memory`;
    throw new EasyCLError(
      'LIMIT_EXCEEDED',
      `${needs}, but ${device} has ${localMemorySize}. Use smaller local arrays.`,
    );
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
