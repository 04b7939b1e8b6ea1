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
import type { KernelAnalyzer, KernelAnalysis, SourceParameter } from '../../source/analysis/summarize';
import { DriverMacros } from '../../source/preprocess/DriverMacros';
import { BuildError, UNCREATABLE_REASON } from './BuildError';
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

/**
 * Undefined if the driver lists the kernel but cannot create it. Oclgrind links a kernel only when it is created, and
 * reports a link failure as an invalid kernel name.
 */
function createListedKernel(program: ProgramHandle, name: string): KernelHandle | undefined {
  try {
    return createKernel(program, name);
  } catch (error) {
    if (!(error instanceof DriverError && error.status === STATUS.INVALID_KERNEL_NAME)) throw error;
    return undefined;
  }
}

/**
 * The kernels of a built program, as the driver reports them. Throws if the program has kernels but none can be
 * created.
 */
export function reportedKernels(
  context: Context,
  program: ProgramHandle,
  units: readonly TranslationUnit[],
): { kernels: ReportedKernel[]; uncreatable: string[] } {
  // PoCL renames anything that has the name of a built-in function: a kernel `dot` or a parameter `step` gets the prefix _cl_.
  const asWritten = (name: string): string =>
    name.startsWith('_cl_') && !units.some(({ source }) => source.text.includes(name))
      ? name.slice('_cl_'.length)
      : name;
  const kernels: ReportedKernel[] = [];
  const uncreatable: string[] = [];
  for (const symbol of kernelNamesOf(program)) {
    if (DriverMacros.isAnswerKernel(symbol)) continue;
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
    throw new BuildError(`The kernel ${uncreatable[0]}`, context.device, UNCREATABLE_REASON, []);
  return { kernels, uncreatable };
}

/** The front end's analysis of a kernel. Its parameters are dropped if they disagree with the driver's report. */
export function readKernel(read: KernelAnalyzer, kernel: ReportedKernel, withIndexes: boolean): KernelAnalysis {
  const reading = read(kernel.name, withIndexes);
  const matches = (source: SourceParameter, index: number): boolean =>
    (kernel.parameters[index]?.space ?? source.space) === source.space || source.access !== undefined;
  const agrees = reading.parameters?.length === kernel.parameters.length && reading.parameters.every(matches);
  return agrees ? reading : { ...reading, parameters: undefined };
}

/**
 * The kernel's limits. For a driver that is known to report no local memory, the front end's count is used instead.
 * Other drivers are believed, since a 0 can mean that the compiler removed an unused array.
 */
function limitsOf({ device }: Context, { limits }: ReportedKernel, { localBytes }: KernelAnalysis): KernelLimits {
  const isMissing = localBytes && limits.localMemorySize === 0 && quirksOf(device).reportsNoLocalMemory;
  return isMissing ? { ...limits, localMemorySize: localBytes } : limits;
}

/**
 * Combines the driver's report of a kernel, the front end's analysis of it, and the compiler's layouts of its types.
 */
export function describeKernel(
  context: Context,
  kernel: ReportedKernel,
  reading: KernelAnalysis,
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
  // The index formulas are in bytes, so they are valid only if the compiler and the front end agree on each struct's size.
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

/**
 * A copy of `description` whose `summary.indexes` is computed by `find` on first use. Storing the description uses it
 * too.
 */
export function withLazyIndexes(description: KernelDescription, find: () => Indexes | undefined): KernelDescription {
  const summary = {
    ...description.summary,
    get indexes() {
      const value = find();
      // Replace the getter with the value, so that the analysis runs only once.
      Object.defineProperty(this, 'indexes', { value });
      return value;
    },
  };
  return { ...description, summary };
}

/** The user-defined types in a kernel's parameters whose layouts only the compiler can confirm. */
export function unresolvedTypeNames(kernel: ReportedKernel, { parameters: sources }: KernelAnalysis): string[] {
  return kernel.parameters.flatMap((reported, index) =>
    sources?.[index]?.numeric ? [] : (unresolvedName(reported ?? sources?.[index]) ?? []),
  );
}
