import type { Context } from '../../commands/Context';
import type { Steps } from '../../opencl/slowCalls';
import { compileAndLink } from './linking';
import type { Addition, Compiled, TranslationUnit } from './TranslationUnit';

/** @internal What a program is built from. */
export interface Recipe {
  readonly name: string;
  /** The options to give the driver when it loads the program's binary. */
  readonly flags: string;
  /** What the cache key is made of; undefined if no key can cover the program. */
  readonly inputs: readonly string[] | undefined;
  readonly units: readonly TranslationUnit[];
  /** Set if the units are compiled apart and linked. Otherwise there is one unit. */
  readonly linkFlags?: string;
  /** Set for kernels' rewritten copies. The front end does not read them, and they count as part of their original's build. */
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

/** Has the driver build the program once. Each unit is compiled with the addition at its index. */
export function compileRecipe(context: Context, recipe: Recipe, additions: readonly Addition[]): Steps<Compiled> {
  const { name, units, linkFlags } = recipe;
  return linkFlags === undefined
    ? units[0]!.compile(context, 'clBuildProgram', additions[0])
    : compileAndLink(context, name, units, linkFlags, additions);
}
