import type { Context } from '../../commands/Context';
import { api } from '../../opencl/api';
import { STATUS } from '../../opencl/constants';
import { type ProgramHandle, words } from '../../opencl/handles';
import { buildLogOf } from '../../opencl/programs';
import { quirksOf } from '../../opencl/quirks';
import type { Steps } from '../../opencl/slowCalls';
import { check, statusName } from '../../opencl/status';
import { BuildError, logIfAny } from './BuildError';
import type { Addition, Compiled, TranslationUnit } from './TranslationUnit';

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

/**
 * A dummy function, for drivers that link only units of the same SPIR-V version. Its signed addition needs SPIR-V 1.4,
 * so every unit that has it is compiled to that version.
 */
const versionRaiser = (index: number): string =>
  `int easycl_raise_${index}(int easycl_x);\nint easycl_raise_${index}(int easycl_x) { return easycl_x + 1; }\n`;

/** Compiles unit `i` together with `additions[i]`, and links the objects. */
export function* compileAndLink(
  context: Context,
  name: string,
  units: readonly TranslationUnit[],
  linkFlags: string,
  additions: readonly Addition[],
): Steps<Compiled> {
  const objects: Compiled[] = [];
  try {
    for (const [index, unit] of units.entries()) {
      const raiser = quirksOf(context.device).linksOneSpirvVersion ? versionRaiser(index) : '';
      const opening = raiser + (additions[index]?.opening ?? '');
      objects.push(yield* unit.compile(context, 'clCompileProgram', { ...additions[index], opening }));
    }
    const handles = objects.map(({ handle }) => handle);
    const linked = linkObjects(context, name, handles, linkFlags);
    const logs = [...objects, linked].map(({ log }) => log);
    return { handle: linked.handle, log: logs.filter(Boolean).join('\n') };
  } finally {
    for (const { handle } of objects) api.clReleaseProgram(handle);
  }
}
