// launch/ turns checked arguments and the requested sizes into driver commands. Start at DeviceKernel.launch below. It
// plans the work-groups (planLaunch.ts), checks the kernel's indexes (../checks/), gives host arrays device memory
// (HostArrays.ts), sets the arguments and enqueues the kernel (Launch.ts).
//
// A repeated launch takes a few microseconds and must not allocate. That is why these files use indexed loops, reuse
// objects, and keep results in fields instead of returning them.

import type { KernelActivity } from '../../commands/activity';
import type { Context, ContextOwner } from '../../commands/Context';
import type { Memory } from '../../commands/Memory';
import type { Submission } from '../../commands/Submission';
import { EasyCLError } from '../../errors/EasyCLError';
import { NUMERIC_TYPES } from '../../layout/types';
import { type KernelHandle, WORD_BYTES } from '../../opencl/handles';
import { setBytesArgument, setScalarArgument, setEmptyArgument, setHandleArgument } from '../../opencl/kernelArguments';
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
import { problemSizeOf, rehearsalIn } from './rehearsal';
import { reuseMemory } from './reuseMemory';
import { explainRefusal } from './sizeErrors';

export interface KernelOwner extends ContextOwner {
  readonly pool: BufferPool;
}

/** A kernel argument in a form that can be passed to `clSetKernelArg`. */
type DriverValue = HandleResource | Exclude<Argument, { kind: 'host' | 'buffer' | 'memory' | 'object' }>;

/**
 * Gives an operation's generated kernel the names that the user knows, for messages and profiles. Aliases with the same
 * `key` share one `DeviceKernel`.
 */
interface Alias {
  readonly key: string;
  rename(description: KernelDescription): KernelDescription;
  /** The label of the kernel's launches in a profile. */
  label(): string | undefined;
}

/** The extra state of a `DeviceKernel` that runs a bounds-checked copy of the user's kernel. */
interface CheckedCopy extends KernelCopy {
  /** The original kernel, for launches that exceed the copy's limits on work-group size or local memory. */
  readonly original: DeviceKernel;
  readonly addedLocalBytes: number;
}

/** The worst case, for a launch whose indexes were not analysed. */
const UNKNOWN_WRITES: Writes = { mayWriteOutOfBounds: () => true, fills: () => false };

const kernelsOf = new WeakMap<Executable, Map<string, DeviceKernel>>();

/**
 * Owns a `cl_kernel` and launches it. The state of the launch being planned is kept in fields, which is safe because no
 * other call runs until that launch is queued.
 */
export class DeviceKernel {
  readonly slots: readonly Slot[];
  readonly binders: readonly Binder[];
  private readonly limits: LaunchLimits;
  /** Cached, because loops launch the same sizes again and again. */
  private lastLaunch: { readonly request: LaunchRequest; readonly plan: LaunchPlan } | undefined;
  private readonly command: Launch;
  private readonly lengthCheck: LengthCheck | undefined;
  private readonly warnings: LaunchWarnings;
  /** The size in bytes of each array or local memory argument of the current launch; 0 for other arguments. */
  private readonly byteLengths: Float64Array;
  /** The local memory that one work-group of the current launch needs. */
  private localBytes = 0;
  private pieceKernel: DeviceKernel | undefined;
  private readonly activity: KernelActivity;
  /**
   * The arguments that are set on the `cl_kernel` now, so that unchanged ones are not set again. Compared as objects
   * rather than handles, because the driver reuses the handle of a released buffer.
   */
  private readonly currentArguments: (DriverValue | undefined)[] = [];

  /** The `DeviceKernel` for `name`, created on first use and shared by all users of `executable`. */
  static of(executable: Executable, name: string, alias?: Alias): DeviceKernel {
    let kernels = kernelsOf.get(executable);
    if (!kernels) {
      kernels = new Map<string, DeviceKernel>();
      kernelsOf.set(executable, kernels);
    }
    const key = alias ? `${name} ${alias.key}` : name;
    if (!kernels.has(key)) {
      const [handle, description] = executable.createKernel(name);
      const shown = alias?.rename(description) ?? description;
      const file = executable.description.name;
      // In a checked run: the kernel's checked copy, or a string that says why there is none.
      const copy = executable.copies.checked.get(name);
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
   * The kernel that a device group uses to run pieces of this kernel's launches. It checks no lengths and gives no
   * warnings, because the group checks the whole launch before dividing it.
   */
  forPieces(copy: KernelCopy, checkedCopy: KernelCopy | undefined): DeviceKernel {
    if (this.pieceKernel) return this.pieceKernel;
    const { context, description, activity } = this.checked?.original ?? this;
    const [handle, { limits }] = copy.executable.createKernel(copy.symbol);
    const maxWorkGroupSize = Math.min(limits.maxWorkGroupSize, description.limits.maxWorkGroupSize);
    const summary = { ...description.summary, indexes: undefined, uninitialized: undefined, assumptions: undefined };
    const limited = { ...description, summary, limits: { ...description.limits, maxWorkGroupSize } };
    const kernel = new DeviceKernel(context, handle, limited, activity, false);
    this.pieceKernel = checkedCopy ? kernel.withCheckedCopy(checkedCopy) : kernel;
    return this.pieceKernel;
  }

  /** A kernel that runs `copy` but has this kernel's name and signature. Its largest work-group may be smaller. */
  private withCheckedCopy(copy: KernelCopy): DeviceKernel {
    const { context, description, activity, isGenerated } = this;
    const [handle, { limits }] = copy.executable.createKernel(copy.symbol);
    const { privateBytes, maxGroupPrivateBytes } = this.limits;
    const fitOnStack = Math.floor(maxGroupPrivateBytes / (privateBytes + addedPrivateBytes(copy))) || 1;
    const maxWorkGroupSize = Math.min(limits.maxWorkGroupSize, description.limits.maxWorkGroupSize, fitOnStack);
    const limited = { ...description, limits: { ...description.limits, maxWorkGroupSize } };
    const addedLocalBytes = limits.localMemorySize - description.limits.localMemorySize;
    const checked = { ...copy, original: this, addedLocalBytes };
    return new DeviceKernel(context, handle, limited, activity, isGenerated, checked);
  }

  private constructor(
    private readonly context: Context,
    private readonly handle: KernelHandle,
    readonly description: KernelDescription,
    { file, label }: Pick<KernelActivity, 'file' | 'label'>,
    private readonly isGenerated: boolean,
    private readonly checked?: CheckedCopy,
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
      // ROCm reports a device limit of 256, but a higher limit for a kernel with a larger reqd_work_group_size.
      deviceWorkGroupSize: Math.max(device.maxWorkGroupSize, limits.maxWorkGroupSize),
      triesLargerGroups: context.policy.triesLargerGroups,
      preferredMultiple: limits.preferredMultiple,
      compilesEachLocalSize: context.policy.usesFewLocalSizes,
      usesLocalMemory:
        limits.localMemorySize > 0 || parameters.some(({ kind }) => kind === 'local' || kind === 'unknown'),
      maxWorkItemSizes: device.maxWorkItemSizes,
      maxGlobalSize: context.policy.maxGlobalSize,
      requiredWorkGroupSize: limits.requiredWorkGroupSize,
      unsplittableReason: summary.seesGroups ?? summary.seesSize,
      usesWorkGroups: summary.seesGroups,
      privateBytes: summary.privateBytes,
      maxGroupPrivateBytes: summary.privateBytes > 0 ? maxGroupPrivateBytes(device) : Infinity,
    };
    const survivesOverruns = checked !== undefined || quirksOf(device).survivesOverruns;
    this.lengthCheck =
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

  /** Checks one launch and enqueues its commands: uploads, the kernel, and downloads. */
  launch(submission: Submission, owner: KernelOwner, call: LaunchCall): void {
    const { context, command } = this;
    const { args, options } = call;
    const { shape, parts } = this.plan(call);
    const hostArrays = this.measureArguments(args);
    const { localBytes } = this;
    const rehearsal = rehearsalIn(context);
    if (rehearsal) return rehearsal([this.description.name, shape, problemSizeOf(this.slots, args, this.byteLengths)]);
    if (parts.length === 0) return;
    if (this.checked && !this.fitsCheckedCopy(this.checked, parts))
      return this.checked.original.launch(submission, owner, call);
    const { assumptions } = this.description.summary;
    if (assumptions) publishMismatches(this.description.name, assumptions, shape, this.slots, args);

    const checksLengths = options?.checkLengths !== false;
    this.check(shape, call, checksLengths);
    const writes = (checksLengths && this.lengthCheck) || UNKNOWN_WRITES;
    const staged = hostArrays?.send(submission, owner.pool, writes, checksLengths && !this.checked);
    const checkedRun = this.checked && new CheckedRun(submission, owner.pool, this.checked, args, this.byteLengths);
    this.setArguments(submission, checkedRun?.args ?? args, staged, checkedRun ? UNKNOWN_WRITES : writes);

    const label = options?.label;
    // Reuse the kernel's profiling record unless this launch differs from it, to avoid an allocation.
    const usesDefaultActivity =
      !context.recorder || (label === undefined && localBytes === this.activity.localMemorySize);
    command.activity = usesDefaultActivity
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
    // A rank of 0 leaves the work-item out of the message, since an operation's user never sees work-items.
    checkedRun?.readReport(this.description.name, this.slots, this.isGenerated ? 0 : shape.global.length);
  }

  /** Whether the checked copy can run the current launch. If not, warns that the kernel runs unchecked. */
  private fitsCheckedCopy({ addedLocalBytes }: CheckedCopy, parts: LaunchPlan['parts']): boolean {
    const { maxWorkGroupSize } = this.limits;
    let reason;
    if (parts.some(({ local }) => local.reduce((items, size) => items * size, 1) > maxWorkGroupSize))
      reason = `is launched in work-groups of over ${maxWorkGroupSize}, the limit of its checked copy`;
    else if (this.localBytes + addedLocalBytes > this.context.device.localMemorySize)
      reason = `leaves no room for the ${addedLocalBytes} bytes of local memory that its checked copy adds`;
    if (reason) warnOfUnchecked(this.activity.file, this.description.name, reason);
    return !reason;
  }

  /**
   * Checks a launch's sizes and array lengths without running it, for a device group. Returns the whole launch's shape.
   */
  checkWithoutRunning(call: LaunchCall, byteLengths: readonly number[]): LaunchPart {
    const { shape, parts } = this.plan(call);
    this.byteLengths.set(byteLengths);
    if (parts.length > 0) this.check(shape, call, call.options?.checkLengths !== false);
    return shape;
  }

  private check(shape: LaunchPart, { args, global }: LaunchCall, checksLengths: boolean): void {
    const hasChanged = checksLengths && this.lengthCheck?.check(shape, args, this.byteLengths, global) === true;
    this.warnings.check(shape, args, this.byteLengths, hasChanged);
  }

  /** Whether the last checked launch is proved to write every byte of the argument at `index`. */
  fills(index: number): boolean {
    return this.lengthCheck?.fills(index) ?? false;
  }

  private plan({ global, local, options }: LaunchCall): LaunchPlan {
    const offset = options?.offset;
    const roundUp = options?.roundUp;
    const last = this.lastLaunch?.request;
    const hasSameOptions = last && last.roundUp === roundUp && isSameSizes(last.offset, offset);
    if (hasSameOptions && isSameSizes(last.global, global) && isSameSizes(last.local, local))
      return this.lastLaunch!.plan;
    const request = { global: copyOfSizes(global), local: copyOfSizes(local), offset: copyOfSizes(offset), roundUp };
    // A checked copy's lower limit applies only when easycl chooses the local size. A local size that the caller or
    // the kernel asks for is held to the original kernel's limit, and runs unchecked if the copy cannot run it.
    const askedLocal = local ?? this.limits.requiredWorkGroupSize;
    const { limits } = askedLocal && this.checked ? this.checked.original : this;
    this.lastLaunch = { request, plan: planLaunch(limits, request) };
    return this.lastLaunch.plan;
  }

  /**
   * Sets the kernel's arguments, and lists the memory that the command reads and writes. `staged` has the device memory
   * of the host arrays, in argument order.
   */
  private setArguments(
    submission: Submission,
    args: readonly Argument[],
    staged: Memory[] | undefined,
    knownWrites: Writes,
  ): void {
    const { reads, writes } = this.command;
    let readCount = 0;
    let writeCount = 0;
    for (let index = 0; index < args.length; index++) {
      const argument = args[index]!;
      let value: DriverValue | Memory;
      if (argument.kind === 'buffer') {
        if (!argument.region.storage.contents.memory) this.reuseMemory(submission, args, index, knownWrites);
        value = argument.region.forKernel(submission);
      } else if (argument.kind === 'host') value = staged!.shift()!;
      else if (argument.kind === 'memory') value = argument.memory;
      else value = argument.kind === 'object' ? argument.object.resourceFor(submission) : argument;
      this.setArgument(index, value);
      // Only buffers and images have a `usage` to track.
      if (!('usage' in value)) continue;
      if (this.slots[index]?.parameter.mayWrite ?? true) writes[writeCount++] = value;
      else reads[readCount++] = value;
    }
    // The lists are overwritten in place, because emptying and refilling them would allocate.
    if (reads.length > readCount) reads.length = readCount;
    if (writes.length > writeCount) writes.length = writeCount;
  }

  /** Separate from `setArguments`, where the closure would make every launch allocate its captured variables. */
  private reuseMemory(submission: Submission, args: readonly Argument[], index: number, knownWrites: Writes): void {
    reuseMemory(submission, args, index, () => !this.slots[index]!.parameter.mayRead && knownWrites.fills(index));
  }

  private setArgument(index: number, value: DriverValue): void {
    const { handle, currentArguments } = this;
    if (currentArguments[index] === value) return;
    // Cleared first, so that the cache is not stale if the driver call throws.
    currentArguments[index] = undefined;
    if ('handle' in value) {
      setHandleArgument(handle, index, value.handle);
    } else if (value.kind === 'scalar') {
      value.cell[0] = value.value;
      setScalarArgument(handle, index, value.cell.BYTES_PER_ELEMENT);
    } else if (value.kind === 'bytes') {
      setBytesArgument(handle, index, value.bytes, this.slots[index]!.where);
    } else {
      setEmptyArgument(handle, index, value.kind === 'local' ? value.bytes : WORD_BYTES);
    }
    currentArguments[index] = value;
  }

  /**
   * Fills in `byteLengths` and `localBytes`, and returns the host arrays among the arguments, if there are any. Throws
   * if the device has too little local memory.
   */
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
      } else if (argument.kind === 'host') {
        hostArrays ??= new HostArrays(this.context);
        bytes = hostArrays.add(argument, index);
      } else if (argument.kind === 'memory') {
        bytes = argument.byteLength ?? argument.memory.byteLength;
      } else if (argument.kind === 'local') {
        bytes = argument.bytes;
        this.localBytes += bytes;
      }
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

  /** Marks buffers as written on the device: outputs, and inputs that the kernel may write to. */
  private markWritten(args: readonly Argument[]): void {
    for (let index = 0; index < args.length; index++) {
      const argument = args[index]!;
      if (argument.kind !== 'buffer') continue;
      const { region, direction } = argument;
      if (direction !== 'in' || (this.slots[index]!.parameter.mayWrite && region.storage.access !== 'readOnly'))
        region.markWritten();
    }
  }
}
