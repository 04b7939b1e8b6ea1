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
 * Builds the program again, with a probe in the unit at `unitIndex`, to learn what each type name stands for there.
 * A name that the compiler cannot measure, such as an opaque struct's, is left out.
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
    // One such name fails the whole probe, so bisect to measure the others.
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
