import type { Context } from '../../commands/Context';
import type { Steps } from '../../opencl/slowCalls';
import { compileAndLink } from './linking';
import type { Addition, Compiled, TranslationUnit } from './TranslationUnit';

/** @internal What a program is built from. */
export interface Recipe {
  readonly name: string;
  /** The options to give the driver when it loads the program's binary. */
  readonly flags: string;
  /**
   * The strings that the cache key is computed from. Undefined if they are not all known, and so nothing can be cached.
   */
  readonly inputs: readonly string[] | undefined;
  readonly units: readonly TranslationUnit[];
  /** Set if the units are compiled separately and then linked. Otherwise there is exactly one unit. */
  readonly linkFlags?: string;
  /**
   * Set for a program of rewritten kernels (see kernelCopies.ts). The front end does not parse it, and it does not
   * count as a build in `cacheStats` or the profile.
   */
  readonly isCopy?: true;
}

export function sourceRecipe(unit: TranslationUnit): Recipe {
  return { name: unit.name, flags: unit.flags, inputs: unit.inputs, units: [unit] };
}

export function linkRecipe(units: readonly TranslationUnit[], linkFlags: string): Recipe {
  const name = units.map((unit) => unit.name).join(' + ');
  const isComplete = units.every(({ inputs }) => inputs);
  const inputs = isComplete ? ['links', linkFlags, ...units.flatMap((unit) => unit.inputs!)] : undefined;
  return { name, flags: '', inputs, units, linkFlags };
}

/** Runs the driver's compiler once, with no cache. Unit `i` is compiled together with `additions[i]`. */
export function compileRecipe(context: Context, recipe: Recipe, additions: readonly Addition[]): Steps<Compiled> {
  const { name, units, linkFlags } = recipe;
  return linkFlags === undefined
    ? units[0]!.compile(context, 'clBuildProgram', additions[0])
    : compileAndLink(context, name, units, linkFlags, additions);
}
