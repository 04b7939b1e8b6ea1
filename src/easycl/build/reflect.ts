import type { Context } from '../../commands/Context';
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
import { type KernelTraits, Scan, unknownTraits } from '../../source/analysis/scan';
import { BuildError } from './BuildError';
import { describeParameter, type KernelDescription, unresolvedName } from './parameters';
import { probeTypes } from './probeTypes';
import type { Compiled, TranslationUnit } from './TranslationUnit';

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
  units: readonly TranslationUnit[],
): ReportedKernel[] {
  // PoCL renames whatever is called like a built-in function: a kernel `dot` or a parameter `step` gets the prefix _cl_.
  const asWritten = (name: string): string =>
    name.startsWith('_cl_') && !units.some(({ source }) => source.text.includes(name))
      ? name.slice('_cl_'.length)
      : name;
  return kernelNamesOf(program).map((symbol) => {
    const kernel = createListedKernel(context, program, symbol);
    try {
      const parameters = reportedParameters(kernel).map((each) => each && { ...each, name: asWritten(each.name) });
      return { name: asWritten(symbol), symbol, parameters, limits: kernelLimits(context, kernel) };
    } finally {
      api.clReleaseKernel(kernel);
    }
  });
}

function scanner(units: readonly TranslationUnit[], log: string): (kernel: string) => KernelTraits {
  if (units.length === 0) return () => unknownTraits('has no source');
  if (units.some(({ source }) => source.isIncomplete)) return () => unknownTraits('has a computed include');
  const flags = units.map((unit) => unit.flags).join(' ');
  const scan = new Scan(units.map(({ source }) => source.text).join('\n'), flags);
  // Assigning a const pointer to another parameter spells no type, and shows only as a warning.
  const dropsConst = /discard/i.test(log) || /(^| )-(w\b|Wno)/.test(flags);
  return (kernel) => ({ ...scan.traitsOf(kernel), ...(dropsConst ? { mayDropConst: true } : {}) });
}

/** The unit whose typedefs a kernel's parameters use, if that can be told. */
function unitFinder(units: readonly TranslationUnit[]): (kernel: string) => TranslationUnit | undefined {
  if (units.length <= 1) return () => units[0];
  const scans = units.map(({ source, flags }) => new Scan(source.text, flags));
  return (kernel) => {
    const [only, ...others] = units.filter((_, index) => scans[index]!.definesFunction(kernel));
    return others.length === 0 ? only : undefined;
  };
}

/** Describes each kernel of a program just built from `units`. `rebuild` builds it again with a probe in one unit. */
export function* reflect(
  context: Context,
  { handle, log }: Compiled,
  units: readonly TranslationUnit[],
  rebuild?: (unit: TranslationUnit, probe: string) => Steps<Compiled>,
): Steps<KernelDescription[]> {
  yield PAUSE;
  const kernels = reportedKernels(context, handle, units);
  yield PAUSE;
  const unitOf = unitFinder(units);
  const probed = new Map<TranslationUnit | undefined, Map<string, ProbedType>>();
  for (const unit of units) {
    const parameters = kernels.filter(({ name }) => unitOf(name) === unit).flatMap((kernel) => kernel.parameters);
    const names = new Set(parameters.flatMap((parameter) => unresolvedName(parameter) ?? []));
    const types = yield* probeTypes(context, [...names], function* (probe) {
      return (yield* rebuild!(unit, probe)).handle;
    });
    probed.set(unit, types);
  }
  yield PAUSE;
  const traitsOf = scanner(units, log);
  yield PAUSE;
  return kernels.map(({ name, symbol, parameters, limits }) => {
    const types = probed.get(unitOf(name)) ?? new Map<string, ProbedType>();
    const described = parameters.map((parameter, index) => describeParameter(parameter, index, types));
    return { name, ...(symbol !== name && { symbol }), parameters: described, limits, traits: traitsOf(name) };
  });
}
