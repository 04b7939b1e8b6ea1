import type { Context } from '../../commands/Context';
import { api } from '../../opencl/api';
import { STATUS } from '../../opencl/constants';
import { type ProgramHandle, words } from '../../opencl/handles';
import { buildLogOf } from '../../opencl/programs';
import { quirksOf } from '../../opencl/quirks';
import { runSteps } from '../../opencl/slowCalls';
import { check, statusName } from '../../opencl/status';
import type { Builder, Recipe } from './Builder';
import { BuildError, logIfAny } from './BuildError';
import type { Compiled, TranslationUnit } from './TranslationUnit';

/**
 * Drivers do not reliably link objects that were loaded from binaries. So the cache records only that a unit
 * compiles, and `link` compiles its units when the linked program is not cached.
 */
export function checkCompiles(builder: Builder, unit: TranslationUnit): void {
  const { context, store, identity } = builder;
  const key = builder.keyOf(unit.inputs && ['compiles', ...unit.inputs]);
  if (key === undefined || typeof store!.tolerating(() => store!.read(key)) !== 'object') {
    api.clReleaseProgram(runSteps(unit.compile(context, 'clCompileProgram')).handle);
    const metadata = key && { key, device: identity, name: unit.name };
    if (metadata) store!.tolerating(() => store!.write({ metadata, binary: new Uint8Array() }));
  }
}

function linkObjects(context: Context, name: string, objects: readonly ProgramHandle[], flags: string): Compiled {
  const status = new Int32Array(1);
  if (quirksOf(context.device).linkerTakesArgumentInfo) flags = `${flags} -cl-kernel-arg-info`.trim();
  const handle = api.clLinkProgram(context.handle, 0, null, flags, objects.length, words(objects), null, null, status);
  try {
    const log = handle ? logIfAny(() => buildLogOf(context, handle)) : '';
    if (status[0] === 0) return { handle, log };
    if (!log && status[0] !== STATUS.LINK_PROGRAM_FAILURE && status[0] !== STATUS.INVALID_LINKER_OPTIONS)
      check('clLinkProgram', status[0]!);
    const fallback = `${statusName(status[0]!)}. Check the options, and that each function is defined exactly once.`;
    throw new BuildError(name, context.device, log || fallback, []);
  } catch (error) {
    if (handle) api.clReleaseProgram(handle);
    throw error;
  }
}

/** A signed addition needs SPIR-V 1.4, so with one in each unit they all have that version. */
const versionRaiser = (index: number): string =>
  `int easycl_raise_${index}(int easycl_x);\nint easycl_raise_${index}(int easycl_x) { return easycl_x + 1; }\n`;

export function linkRecipe(context: Context, units: readonly TranslationUnit[], flags: string): Recipe {
  const name = units.map((unit) => unit.name).join(' + ');
  const isComplete = units.every(({ inputs }) => inputs);
  return {
    name,
    flags: '',
    inputs: isComplete ? ['links', flags, ...units.flatMap(({ inputs }) => inputs!)] : undefined,
    units,
    *compile(additions) {
      const objects: Compiled[] = [];
      try {
        for (const [index, unit] of units.entries()) {
          const { opening = '', probe } = additions(unit);
          const raiser = quirksOf(context.device).linksOneSpirvVersion ? versionRaiser(index) : '';
          objects.push(yield* unit.compile(context, 'clCompileProgram', { opening: raiser + opening, probe }));
        }
        const linked = linkObjects(
          context,
          name,
          objects.map(({ handle }) => handle),
          flags,
        );
        return {
          handle: linked.handle,
          log: [...objects, linked]
            .map(({ log }) => log)
            .filter(Boolean)
            .join('\n'),
        };
      } finally {
        for (const { handle } of objects) api.clReleaseProgram(handle);
      }
    },
  };
}
