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
import { pause, type Steps } from '../../opencl/slowCalls';
import { DriverError } from '../../opencl/status';
import type { Indexes } from '../../source/analysis/indexes/Term';
import type { ProbedType } from '../../source/analysis/probe';
import type { KernelReading, SourceParameter } from '../../source/analysis/summarize';
import { DriverMacros } from '../../source/preprocess/DriverMacros';
import { BuildError, UNCREATABLE } from './BuildError';
import type { KernelDescription } from './description';
import type { ProgramDescription } from './Executable';
import type { FrontEnd } from './FrontEnd';
import { describeParameter, unresolvedName } from './parameters';
import { probeTypes } from './probeTypes';
import type { Additions, Compiled, TranslationUnit } from './TranslationUnit';

interface ReportedKernel {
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

function reportedKernels(
  context: Context,
  program: ProgramHandle,
  symbols: readonly string[],
  units: readonly TranslationUnit[],
): ReportedKernel[] {
  // PoCL renames whatever is called like a built-in function: a kernel `dot` or a parameter `step` gets the prefix _cl_.
  const asWritten = (name: string): string =>
    name.startsWith('_cl_') && !units.some(({ source }) => source.text.includes(name))
      ? name.slice('_cl_'.length)
      : name;
  return symbols.flatMap((symbol) => {
    const kernel = createListedKernel(program, symbol);
    if (kernel === undefined) return [];
    try {
      const parameters = reportedParameters(kernel).map((each) => each && { ...each, name: asWritten(each.name) });
      return { name: asWritten(symbol), symbol, parameters, limits: kernelLimits(context, kernel) };
    } finally {
      api.clReleaseKernel(kernel);
    }
  });
}

/** The source's parameters, unless the compiler saw others. */
function agreed(
  { parameters: reported }: ReportedKernel,
  { parameters }: KernelReading,
): readonly SourceParameter[] | undefined {
  const agrees = (each: SourceParameter, index: number): boolean =>
    (reported[index]?.space ?? each.space) === each.space || each.access !== undefined;
  return parameters?.length === reported.length && parameters.every(agrees) ? parameters : undefined;
}

/** Another driver's 0 is believed: its compiler may have dropped an array that nothing reads. */
function withLocalBytes({ device }: Context, kernel: ReportedKernel, { localBytes }: KernelReading): ReportedKernel {
  if (!localBytes || kernel.limits.localMemorySize > 0 || !quirksOf(device).reportsNoLocalMemory) return kernel;
  return { ...kernel, limits: { ...kernel.limits, localMemorySize: localBytes } };
}

function describeKernel(
  kernel: ReportedKernel,
  reading: KernelReading,
  probed: ReadonlyMap<string, ProbedType>,
): KernelDescription {
  const { name, symbol, limits } = kernel;
  const { seesGroups, seesSize, seesPieces, privateBytes, returns, indexes, parameters: sources } = reading;
  const parameters = kernel.parameters.map((reported, index) =>
    describeParameter(reported ?? sources?.[index], index, sources?.[index], probed),
  );
  const pointers = parameters.map(({ size }, index) => {
    const { alignment, struct } = sources?.[index] ?? { alignment: LARGEST_ALIGNMENT };
    return { alignment, fields: struct?.size === size ? struct?.fields : undefined };
  });
  // Indexes are in bytes, so they hold only if the compiler gives each struct the size that the front end does.
  const isSound = parameters.every(
    ({ size }, index) => (sources?.[index]?.struct?.size ?? size) === size || size === undefined,
  );
  const summary = {
    seesGroups,
    seesSize,
    seesPieces,
    privateBytes,
    returns,
    parameters: pointers,
    indexes: sources && isSound ? indexes : undefined,
  };
  return { name, ...(symbol !== name && { symbol }), parameters, limits, summary };
}

/** `description`, with indexes that are worked out when they are first read, or stored. */
function withLateIndexes(description: KernelDescription, find: () => Indexes | undefined): KernelDescription {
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

/**
 * Describes each kernel of a program just built through `frontEnd`. `rebuild` builds it again with a probe in one unit.
 * With `wanted`, the indexes of the other kernels are followed only when they are needed.
 */
export function* reflect(
  context: Context,
  handle: ProgramHandle,
  frontEnd: FrontEnd,
  rebuild?: (additions: Additions) => Steps<Compiled>,
  wanted?: string,
): Steps<Pick<ProgramDescription, 'kernels' | 'uncreatable'>> {
  const { units } = frontEnd;
  yield* pause();
  const symbols = kernelNamesOf(handle);
  const listed = symbols.filter((symbol) => !DriverMacros.isAnswer(symbol));
  const reported = reportedKernels(context, handle, listed, units);
  const created = new Set(reported.map(({ symbol }) => symbol));
  const uncreatable = listed.filter((symbol) => !created.has(symbol));
  if (created.size === 0 && uncreatable.length > 0)
    throw new BuildError(`The kernel ${uncreatable[0]}`, context.device, UNCREATABLE, []);
  const read = yield* frontEnd.read(symbols);
  const isLate = ({ name }: ReportedKernel): boolean => wanted !== undefined && name !== wanted;
  const readingOf = (kernel: ReportedKernel, withIndexes: boolean): KernelReading => {
    const reading = read(kernel.name, withIndexes);
    return { ...reading, parameters: agreed(kernel, reading), unit: units.length === 1 ? 0 : reading.unit };
  };
  const kernels: [ReportedKernel, KernelReading][] = [];
  for (const kernel of reported) {
    yield* pause();
    kernels.push([kernel, readingOf(kernel, !isLate(kernel))]);
  }
  const probed: Map<string, ProbedType>[] = [];
  for (const [index, unit] of units.entries()) {
    const names = kernels.flatMap(([{ parameters }, { parameters: sources, unit: own }]) =>
      own === index
        ? parameters.flatMap((each, at) =>
            sources?.[at]?.numeric ? [] : (unresolvedName(each ?? sources?.[at]) ?? []),
          )
        : [],
    );
    probed.push(
      yield* probeTypes(context, [...new Set(names)], function* (probe) {
        return (yield* rebuild!((each) => (each === unit ? { probe } : {}))).handle;
      }),
    );
  }
  const descriptions = kernels.map(([kernel, reading]) => {
    const types = probed[reading.unit ?? -1] ?? new Map<string, ProbedType>();
    const description = describeKernel(withLocalBytes(context, kernel, reading), reading, types);
    if (!isLate(kernel)) return description;
    return withLateIndexes(description, () => describeKernel(kernel, readingOf(kernel, true), types).summary.indexes);
  });
  return { kernels: descriptions, ...(uncreatable.length > 0 && { uncreatable }) };
}
