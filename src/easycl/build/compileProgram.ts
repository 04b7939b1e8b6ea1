import type { Context } from '../../commands/Context';
import { api } from '../../opencl/api';
import { kernelNamesOf } from '../../opencl/programs';
import { pause, type Steps } from '../../opencl/slowCalls';
import type { TypeLayouts } from '../../source/analysis/probe';
import {
  type KernelAnalyzer,
  type KernelAnalysis,
  summarize,
  worstCaseAnalysis,
} from '../../source/analysis/summarize';
import type { ParsedUnit } from '../../source/syntax/tree';
import { Unreadable } from '../../source/text/Unreadable';
import { BuildError, UNCREATABLE_REASON } from './BuildError';
import type { KernelDescription } from './description';
import { Executable } from './Executable';
import { FrontEnd } from './FrontEnd';
import { probeTypes } from './probeTypes';
import { compileRecipe, type Recipe } from './Recipe';
import {
  describeKernel,
  readKernel,
  type ReportedKernel,
  reportedKernels,
  unresolvedTypeNames,
  withLazyIndexes,
} from './reflect';
import type { Compiled } from './TranslationUnit';

/**
 * Builds a program that no cache has: parses it, compiles it, and describes each kernel. If `wanted` names a kernel,
 * the other kernels' array indexes are analysed only when something first needs them.
 */
export function* compileProgram(
  context: Context,
  recipe: Recipe,
  wanted: string | undefined,
): Steps<{ executable: Executable; frontEnds: FrontEnd[] }> {
  const { name, flags, units } = recipe;
  const frontEnds: FrontEnd[] = [];
  if (!recipe.isCopy) {
    for (const [index, unit] of units.entries()) frontEnds.push(yield* FrontEnd.read(context, unit, index));
  }

  const { handle, log } = yield* compileCheckingGuesses(context, recipe, frontEnds);
  try {
    yield* pause();
    const { kernels: reported, uncreatable } = reportedKernels(context, handle, units);
    for (const frontEnd of frontEnds) yield* frontEnd.confirm(kernelNamesOf(handle));
    const kernels = yield* describeKernels(context, recipe, frontEnds, reported, wanted);

    const notes = uncreatable.map((kernel) => `warning: The kernel ${kernel} cannot be created. ${UNCREATABLE_REASON}`);
    const buildLog = [log, ...notes].filter(Boolean).join('\n');
    const description = {
      name,
      flags,
      buildLog,
      kernels,
      padding: units[0]!.padding,
      ...(uncreatable.length > 0 && { uncreatable }),
      ...(frontEnds.some((each) => each.hasWrongGuess) && { hasWrongGuess: true }),
    };
    return { executable: new Executable(context, handle, description), frontEnds };
  } catch (error) {
    api.clReleaseProgram(handle);
    throw error;
  }
}

/**
 * Compiles with the extra source that checks the front ends' guesses. That source must never fail a valid program, so
 * if it may have caused an error, the compile is repeated without it.
 */
function* compileCheckingGuesses(context: Context, recipe: Recipe, frontEnds: readonly FrontEnd[]): Steps<Compiled> {
  for (;;) {
    try {
      const additions = frontEnds.map(({ addition }) => addition);
      return yield* compileRecipe(context, recipe, additions);
    } catch (error) {
      if (!(error instanceof BuildError)) throw error;
      // The log does not say which unit's check failed, so every unit withdraws its own.
      if (!frontEnds.map((frontEnd) => frontEnd.withdrawCauseOf(error)).includes(true)) throw error;
    }
  }
}

function* describeKernels(
  context: Context,
  recipe: Recipe,
  frontEnds: readonly FrontEnd[],
  reported: readonly ReportedKernel[],
  wanted: string | undefined,
): Steps<KernelDescription[]> {
  yield* pause();
  const read = kernelReader(frontEnds);
  const isLazy = ({ name }: ReportedKernel): boolean => wanted !== undefined && name !== wanted;
  const kernels: { kernel: ReportedKernel; reading: KernelAnalysis; unit: number | undefined }[] = [];
  for (const kernel of reported) {
    yield* pause();
    const reading = readKernel(read, kernel, !isLazy(kernel));
    kernels.push({ kernel, reading, unit: frontEnds.length === 1 ? 0 : reading.unit });
  }

  // Layouts are kept per unit, because one type name can mean different types in different units. Usually the compile has
  // confirmed every layout, and probeTypes has nothing to do.
  const layoutsByUnit: TypeLayouts[] = [];
  for (const [index, { layouts }] of frontEnds.entries()) {
    const own = kernels.filter(({ unit }) => unit === index);
    const names = new Set(own.flatMap(({ kernel, reading }) => unresolvedTypeNames(kernel, reading)));
    const unconfirmed = [...names].filter((name) => !layouts.has(name));
    layoutsByUnit.push(new Map([...layouts, ...(yield* probeTypes(context, recipe, index, unconfirmed))]));
  }

  return kernels.map(({ kernel, reading, unit }) => {
    const layouts = unit === undefined ? undefined : layoutsByUnit[unit];
    const description = describeKernel(context, kernel, reading, layouts);
    if (!isLazy(kernel)) return description;
    return withLazyIndexes(
      description,
      () => describeKernel(context, kernel, readKernel(read, kernel, true), layouts).summary.indexes,
    );
  });
}

/** A kernel may call into any unit, so one unreadable unit makes every kernel unreadable. */
function kernelReader(frontEnds: readonly FrontEnd[]): KernelAnalyzer {
  const units: ParsedUnit[] = [];
  let tokens = 0;
  for (const { parsed, tokenCount } of frontEnds) {
    if (parsed instanceof Unreadable) return () => worstCaseAnalysis(parsed.message);
    units.push(parsed);
    tokens += tokenCount;
  }
  return summarize(units, tokens);
}
