import type { Context } from '../../commands/Context';
import { api } from '../../opencl/api';
import type { ProgramHandle } from '../../opencl/handles';
import { createKernel, kernelLimits } from '../../opencl/kernels';
import type { Steps } from '../../opencl/slowCalls';
import { probeSource, readProbe, type TypeLayout } from '../../source/analysis/probe';
import { BuildError } from './BuildError';
import { compileRecipe, type Recipe } from './Recipe';

function requiredGroupSize(context: Context, program: ProgramHandle, name: string): number | undefined {
  const kernel = createKernel(program, name);
  try {
    return kernelLimits(context, kernel).requiredWorkGroupSize?.[0];
  } finally {
    api.clReleaseKernel(kernel);
  }
}

/**
 * Asks the compiler for the size and alignment of each named type. It builds the program again with a probe appended to
 * the unit at `unitIndex`: empty kernels whose `reqd_work_group_size` encodes the answers, so nothing has to run. A
 * type that the compiler cannot measure, such as an opaque struct, is left out of the result.
 */
export function* probeTypes(
  context: Context,
  recipe: Recipe,
  unitIndex: number,
  names: readonly string[],
): Steps<[string, TypeLayout][]> {
  if (names.length === 0) return [];
  const ending = probeSource(names);
  const additions = recipe.units.map((_, index) => ({ isQuiet: true, ...(index === unitIndex && { ending }) }));
  let program: ProgramHandle;
  try {
    program = (yield* compileRecipe(context, recipe, additions)).handle;
  } catch (error) {
    if (!(error instanceof BuildError)) throw error;
    if (names.length === 1) return [];
    // A single unmeasurable type fails the whole probe, so bisect to measure the others.
    const first = yield* probeTypes(context, recipe, unitIndex, names.slice(0, names.length / 2));
    return [...first, ...(yield* probeTypes(context, recipe, unitIndex, names.slice(names.length / 2)))];
  }
  try {
    return names.flatMap((name, index) => {
      const layout = readProbe(index, (kernel) => requiredGroupSize(context, program, kernel));
      return layout ? [[name, layout]] : [];
    });
  } finally {
    api.clReleaseProgram(program);
  }
}
