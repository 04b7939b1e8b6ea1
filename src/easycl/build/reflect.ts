import type { Context } from '../../commands/Context';
import { LARGEST_ALIGNMENT } from '../../layout/types';
import { api } from '../../opencl/api';
import { STATUS } from '../../opencl/constants';
import type { KernelHandle, ProgramHandle } from '../../opencl/handles';
import {
  createKernel,
  type KernelLimits,
  kernelLimits,
  type ReportedParameter,
  reportedParameters,
} from '../../opencl/kernels';
import { kernelNamesOf } from '../../opencl/programs';
import { quirksOf } from '../../opencl/quirks';
import { DriverError } from '../../opencl/status';
import type { Indexes } from '../../source/analysis/indexes/Term';
import type { TypeLayouts } from '../../source/analysis/probe';
import type { KernelReader, KernelReading, SourceParameter } from '../../source/analysis/summarize';
import { DriverMacros } from '../../source/preprocess/DriverMacros';
import { BuildError, UNCREATABLE } from './BuildError';
import type { KernelDescription } from './description';
import { describeParameter, unresolvedName } from './parameters';
import type { TranslationUnit } from './TranslationUnit';

/** A kernel as the driver reports it. */
export interface ReportedKernel {
  readonly name: string;
  readonly symbol: string;
  readonly parameters: readonly (ReportedParameter | undefined)[];
  readonly limits: KernelLimits;
}

/** Oclgrind links only when a kernel is created, and then disowns one that it has just listed. */
function createListedKernel(program: ProgramHandle, name: string): KernelHandle | undefined {
  try {
    return createKernel(program, name);
  } catch (error) {
    if (!(error instanceof DriverError && error.status === STATUS.INVALID_KERNEL_NAME)) throw error;
    return undefined;
  }
}

/** The kernels of a built program. It throws if there are some, and the driver can create none of them. */
export function reportedKernels(
  context: Context,
  program: ProgramHandle,
  units: readonly TranslationUnit[],
): { kernels: ReportedKernel[]; uncreatable: string[] } {
  // PoCL renames whatever is called like a built-in function: a kernel `dot` or a parameter `step` gets the prefix _cl_.
  const asWritten = (name: string): string =>
    name.startsWith('_cl_') && !units.some(({ source }) => source.text.includes(name))
      ? name.slice('_cl_'.length)
      : name;
  const kernels: ReportedKernel[] = [];
  const uncreatable: string[] = [];
  for (const symbol of kernelNamesOf(program)) {
    if (DriverMacros.isAnswer(symbol)) continue;
    const kernel = createListedKernel(program, symbol);
    if (kernel === undefined) {
      uncreatable.push(symbol);
      continue;
    }
    try {
      const parameters = reportedParameters(kernel).map((each) => each && { ...each, name: asWritten(each.name) });
      kernels.push({ name: asWritten(symbol), symbol, parameters, limits: kernelLimits(context, kernel) });
    } finally {
      api.clReleaseKernel(kernel);
    }
  }
  if (kernels.length === 0 && uncreatable.length > 0)
    throw new BuildError(`The kernel ${uncreatable[0]}`, context.device, UNCREATABLE, []);
  return { kernels, uncreatable };
}

/** What the front end read of a kernel. Its parameters are left out if the compiler saw different ones. */
export function readKernel(read: KernelReader, kernel: ReportedKernel, withIndexes: boolean): KernelReading {
  const reading = read(kernel.name, withIndexes);
  const matches = (source: SourceParameter, index: number): boolean =>
    (kernel.parameters[index]?.space ?? source.space) === source.space || source.access !== undefined;
  const agrees = reading.parameters?.length === kernel.parameters.length && reading.parameters.every(matches);
  return agrees ? reading : { ...reading, parameters: undefined };
}

/** Only a driver with the quirk gets the front end's count. Another's 0 may mean that it dropped an unused array. */
function limitsOf({ device }: Context, { limits }: ReportedKernel, { localBytes }: KernelReading): KernelLimits {
  const isMissing = localBytes && limits.localMemorySize === 0 && quirksOf(device).reportsNoLocalMemory;
  return isMissing ? { ...limits, localMemorySize: localBytes } : limits;
}

/** Joins the driver's report of a kernel, the front end's reading of it, and the compiler's layouts of its types. */
export function describeKernel(
  context: Context,
  kernel: ReportedKernel,
  reading: KernelReading,
  layouts: TypeLayouts = new Map(),
): KernelDescription {
  const { name, symbol } = kernel;
  const limits = limitsOf(context, kernel, reading);
  const { seesGroups, seesSize, seesPieces, privateBytes, returns, indexes, parameters: sources } = reading;
  const parameters = kernel.parameters.map((reported, index) =>
    describeParameter(reported ?? sources?.[index], index, sources?.[index], layouts),
  );
  const pointers = parameters.map(({ size }, index) => {
    const { alignment, struct } = sources?.[index] ?? { alignment: LARGEST_ALIGNMENT };
    return { alignment, fields: struct?.size === size ? struct?.fields : undefined };
  });
  // Indexes are in bytes, so they hold only if the compiler gives each struct the size that the front end does.
  const sizesAgree = parameters.every(
    ({ size }, index) => (sources?.[index]?.struct?.size ?? size) === size || size === undefined,
  );
  const summary = {
    seesGroups,
    seesSize,
    seesPieces,
    privateBytes,
    returns,
    parameters: pointers,
    indexes: sources && sizesAgree ? indexes : undefined,
    uninitialized: sources && reading.uninitialized,
    assumptions: reading.assumptions,
  };
  return { name, ...(symbol !== name && { symbol }), parameters, limits, summary };
}

/** `description`, with indexes that `find` works out when they are first read, or stored. */
export function withLazyIndexes(description: KernelDescription, find: () => Indexes | undefined): KernelDescription {
  const summary = {
    ...description.summary,
    get indexes() {
      const value = find();
      // Replacing the getter lets go of the program's syntax tree.
      Object.defineProperty(this, 'indexes', { value });
      return value;
    },
  };
  return { ...description, summary };
}

/** The type names in a kernel's parameters that neither the table of types nor the front end can resolve alone. */
export function unresolvedTypeNames(kernel: ReportedKernel, { parameters: sources }: KernelReading): string[] {
  return kernel.parameters.flatMap((reported, index) =>
    sources?.[index]?.numeric ? [] : (unresolvedName(reported ?? sources?.[index]) ?? []),
  );
}
