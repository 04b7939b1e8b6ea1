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
import { PAUSE, type Steps } from '../../opencl/slowCalls';
import { DriverError } from '../../opencl/status';
import type { ProbedType } from '../../source/analysis/probe';
import type { KernelReading, SourceParameter } from '../../source/analysis/summarize';
import { DriverMacros } from '../../source/preprocess/DriverMacros';
import { BuildError } from './BuildError';
import type { KernelDescription } from './description';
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
function createListedKernel(context: Context, program: ProgramHandle, name: string): KernelHandle {
  try {
    return createKernel(program, name);
  } catch (error) {
    if (!(error instanceof DriverError && error.status === STATUS.INVALID_KERNEL_NAME)) throw error;
    const log = 'It calls a function that is declared but not defined, or one that the driver lacks.';
    throw new BuildError(`The kernel ${name}`, context.device, log, []);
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
  return symbols.map((symbol) => {
    const kernel = createListedKernel(context, program, symbol);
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

function describeKernel(
  kernel: ReportedKernel,
  reading: KernelReading,
  probed: ReadonlyMap<string, ProbedType>,
): KernelDescription {
  const { name, symbol, limits } = kernel;
  const { seesGroups, seesSize, privateBytes, returns, indexes, parameters: sources } = reading;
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
    privateBytes,
    returns,
    parameters: pointers,
    indexes: sources && isSound ? indexes : undefined,
  };
  return { name, ...(symbol !== name && { symbol }), parameters, limits, summary };
}

/** Describes each kernel of a program just built through `frontEnd`. `rebuild` builds it again with a probe in one unit. */
export function* reflect(
  context: Context,
  handle: ProgramHandle,
  frontEnd: FrontEnd,
  rebuild?: (additions: Additions) => Steps<Compiled>,
): Steps<KernelDescription[]> {
  const { units } = frontEnd;
  yield PAUSE;
  const symbols = kernelNamesOf(handle);
  const reported = reportedKernels(
    context,
    handle,
    symbols.filter((symbol) => !DriverMacros.isAnswer(symbol)),
    units,
  );
  const read = yield* frontEnd.read(symbols);
  const kernels: [ReportedKernel, KernelReading][] = [];
  for (const kernel of reported) {
    yield PAUSE;
    const reading = read(kernel.name);
    kernels.push([
      kernel,
      { ...reading, parameters: agreed(kernel, reading), unit: units.length === 1 ? 0 : reading.unit },
    ]);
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
  return kernels.map(([kernel, reading]) => describeKernel(kernel, reading, probed[reading.unit ?? -1] ?? new Map()));
}
