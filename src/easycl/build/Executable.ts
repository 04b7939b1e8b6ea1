import type { Entry, EntryMetadata } from '../../cache/entry';
import type { Context } from '../../commands/Context';
import { EasyCLError } from '../../errors/EasyCLError';
import { api } from '../../opencl/api';
import { slowDriverCall } from '../../opencl/buildThread';
import type { KernelHandle, ProgramHandle } from '../../opencl/handles';
import { createKernel, kernelLimits } from '../../opencl/kernels';
import { programFromBinary, releasingOnFailure } from '../../opencl/programs';
import { Cleanup, type Resource } from '../../opencl/Resource';
import type { Steps } from '../../opencl/slowCalls';
import { check } from '../../opencl/status';
import type { Legend } from '../../source/rewriter/report';
import type { CopyKind, CopySignature } from '../../source/rewriter/rewrite';
import type { Padding } from '../../source/text/files';
import { BuildError, UNCREATABLE_REASON } from './BuildError';
import { type KernelDescription, upgradeDescription } from './description';

/**
 * What easycl knows about a program besides its binary. Cache entries and tags store it, so its fields keep their
 * names.
 */
export interface ProgramDescription {
  readonly name: string;
  /** The options that the driver was given. */
  readonly flags: string;
  readonly buildLog: string;
  readonly isBuiltIn?: true;
  readonly kernels: readonly KernelDescription[];
  /** The kernels that compiled, but that the driver cannot create. */
  readonly uncreatable?: readonly string[];
  /** Set only for a binary that holds one kernel of its program: the names of all the program's kernels. */
  readonly allKernelNames?: readonly string[];
  /**
   * Whether the front end guessed wrongly which macros the driver defines. If so, parsing the source again later needs
   * another compile to find out (see FrontEnd.ts).
   */
  readonly hasWrongGuess?: boolean;
  /** Only for an inline kernel: the position in its script that the line numbers in this description assume. */
  readonly padding?: Padding;
}

/** A kernel's rewritten copy, for checked runs or for a device group. */
export interface KernelCopy extends CopySignature {
  readonly executable: Executable;
  readonly symbol: string;
  readonly legend: Legend;
}

export type ProgramEntry = Entry<ProgramDescription & EntryMetadata>;

/**
 * A compiled program and its driver kernels, shared by every `CLProgram` and `CLKernel` made from it. Sharing is safe
 * because each launch supplies all its arguments. It means that calling `buildKernel` in a loop creates no driver
 * objects.
 */
export class Executable {
  /**
   * The rewritten copies that have been requested, by kernel name. A string is the reason why the kernel has no copy,
   * worded to complete the sentence "It ...".
   */
  readonly copies: Record<CopyKind, Map<string, KernelCopy | string>> = {
    checked: new Map(),
    pieces: new Map(),
    checkedPieces: new Map(),
  };
  private readonly kernels: Resource[] = [];
  private readonly cleanup: Cleanup;
  private holders = 0;

  /** Creates the program from a cache entry's binary. */
  static *load(context: Context, { metadata, binary }: ProgramEntry): Steps<Executable> {
    const { name, flags, buildLog, kernels, uncreatable, allKernelNames, hasWrongGuess, padding } = metadata;
    const handle = programFromBinary(context, binary);
    yield* releasingOnFailure(handle, buildBinary(handle, flags));
    return new Executable(context, handle, {
      name,
      flags,
      buildLog,
      kernels: kernels.map(upgradeDescription),
      uncreatable,
      allKernelNames,
      hasWrongGuess,
      padding,
    });
  }

  constructor(
    readonly context: Context,
    readonly handle: ProgramHandle,
    readonly description: ProgramDescription,
  ) {
    this.cleanup = new Cleanup(context.resources, releaser(handle, this.kernels)).ownedBy(this);
  }

  /** The names of all the program's kernels, even if this binary holds only one. */
  get kernelNames(): string[] {
    const { allKernelNames, kernels } = this.description;
    return allKernelNames?.slice() ?? kernels.map(({ name }) => name);
  }

  /** Another executable for the same driver program, with its own description and its own driver kernels. */
  withDescription(description: ProgramDescription): Executable {
    check('clRetainProgram', api.clRetainProgram(this.handle));
    return new Executable(this.context, this.handle, description);
  }

  /** Adds a reference. Each call must be matched by a `drop`. */
  hold(): this {
    this.holders++;
    return this;
  }

  /** Removes a reference, and releases the driver's objects if it was the last. */
  drop(): void {
    if (--this.holders > 0) return;
    this.cleanup.release();
    for (const copies of Object.values(this.copies))
      for (const copy of copies.values()) if (typeof copy !== 'string') copy.executable.drop();
  }

  /** A new driver kernel, which is released with the program. */
  createKernel(name: string): [KernelHandle, KernelDescription] {
    const { kernels, name: program } = this.description;
    const description = kernels.find((candidate) => candidate.name === name);
    if (!description) {
      if (this.description.uncreatable?.includes(name))
        throw new BuildError(`The kernel ${name}`, this.context.device, UNCREATABLE_REASON, []);
      const names = this.kernelNames.join(', ');
      const advice = names ? `Its kernels are: ${names}.` : 'It has no kernels; declare one with "kernel void".';
      throw new EasyCLError('UNKNOWN_KERNEL', `${program} has no kernel "${name}". ${advice}`);
    }
    const handle = createKernel(this.handle, description.symbol ?? name);
    this.kernels.push(kernelResource(this.context, handle));
    // Ask the driver again: its settings may have changed maxWorkGroupSize since the entry was stored, and entries from older
    // releases may lack requiredWorkGroupSize.
    const { maxWorkGroupSize, requiredWorkGroupSize } = kernelLimits(this.context, handle);
    const limits = { ...(requiredWorkGroupSize && { requiredWorkGroupSize }), ...description.limits, maxWorkGroupSize };
    return [handle, { ...description, limits }];
  }
}

function* buildBinary(handle: ProgramHandle, flags: string): Steps<void> {
  check('clBuildProgram', yield* slowDriverCall('clBuildProgram', handle, 0, null, flags, null, null));
}

// These two functions are outside the class so that their closures cannot capture the executable. If they did, it could
// never be garbage-collected.

function kernelResource({ resources }: Context, kernel: KernelHandle): Resource {
  return new Cleanup(resources, () => api.clReleaseKernel(kernel));
}

function releaser(program: ProgramHandle, kernels: readonly Resource[]): () => void {
  return () => {
    for (const kernel of kernels) kernel.release();
    api.clReleaseProgram(program);
  };
}
