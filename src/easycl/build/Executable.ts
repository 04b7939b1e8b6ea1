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
import { BuildError, UNCREATABLE } from './BuildError';
import { type KernelDescription, upToDate } from './description';

/** All that is known of a program besides its binary. */
export interface ProgramDescription {
  readonly name: string;
  /** The options that the driver was given. */
  readonly flags: string;
  readonly buildLog: string;
  readonly isBuiltIn?: true;
  readonly kernels: readonly KernelDescription[];
  /** The kernels that compiled, but that the driver cannot create. */
  readonly uncreatable?: readonly string[];
  /** Only for a binary that holds a part of its program: the kernels of the whole. */
  readonly allKernelNames?: readonly string[];
  /** Whether the front end's first guess at the driver's macros was wrong, so that a later reading must ask the compiler. */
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
 * A built program and its driver kernels, shared by every `CLProgram` and `CLKernel` made from it. Each launch brings
 * all its arguments, so sharing is safe, and a `buildKernel` in a loop makes no driver object.
 */
export class Executable {
  /** By kernel, the copy that has been asked for, or why it has none, as the end of the sentence "It ...". */
  readonly copies: Record<CopyKind, Map<string, KernelCopy | string>> = {
    checked: new Map(),
    pieces: new Map(),
    checkedPieces: new Map(),
  };
  private readonly kernels: Resource[] = [];
  private readonly cleanup: Cleanup;
  private holders = 0;

  static *load(context: Context, { metadata, binary }: ProgramEntry): Steps<Executable> {
    const { name, flags, buildLog, kernels, uncreatable, allKernelNames, hasWrongGuess, padding } = metadata;
    const handle = programFromBinary(context, binary);
    yield* releasingOnFailure(handle, buildBinary(handle, flags));
    return new Executable(context, handle, {
      name,
      flags,
      buildLog,
      kernels: kernels.map(upToDate),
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

  /** Those of the whole program. */
  get kernelNames(): string[] {
    const { allKernelNames, kernels } = this.description;
    return allKernelNames?.slice() ?? kernels.map(({ name }) => name);
  }

  /** Another executable for the same driver program, with its own description and its own driver kernels. */
  withDescription(description: ProgramDescription): Executable {
    check('clRetainProgram', api.clRetainProgram(this.handle));
    return new Executable(this.context, this.handle, description);
  }

  hold(): this {
    this.holders++;
    return this;
  }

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
        throw new BuildError(`The kernel ${name}`, this.context.device, UNCREATABLE, []);
      const names = this.kernelNames.join(', ');
      const advice = names ? `Its kernels are: ${names}.` : 'It has no kernels; declare one with "kernel void".';
      throw new EasyCLError('UNKNOWN_KERNEL', `${program} has no kernel "${name}". ${advice}`);
    }
    const handle = createKernel(this.handle, description.symbol ?? name);
    this.kernels.push(kernelResource(this.context, handle));
    // The driver's settings may have changed maxWorkGroupSize since it was stored, and an older entry may lack the required size.
    const { maxWorkGroupSize, requiredWorkGroupSize } = kernelLimits(this.context, handle);
    const limits = { ...(requiredWorkGroupSize && { requiredWorkGroupSize }), ...description.limits, maxWorkGroupSize };
    return [handle, { ...description, limits }];
  }
}

function* buildBinary(handle: ProgramHandle, flags: string): Steps<void> {
  check('clBuildProgram', yield* slowDriverCall('clBuildProgram', handle, 0, null, flags, null, null));
}

// These are functions of their own, so that their closures cannot hold the executable and keep it from the collector.

function kernelResource({ resources }: Context, kernel: KernelHandle): Resource {
  return new Cleanup(resources, () => api.clReleaseKernel(kernel));
}

function releaser(program: ProgramHandle, kernels: readonly Resource[]): () => void {
  return () => {
    for (const kernel of kernels) kernel.release();
    api.clReleaseProgram(program);
  };
}
