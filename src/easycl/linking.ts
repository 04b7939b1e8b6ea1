import { api } from '../opencl/api';
import { checkString, invalid } from '../opencl/checks';
import { STATUS } from '../opencl/constants';
import type { Context } from '../opencl/Context';
import { type ProgramHandle, words } from '../opencl/handles';
import { buildLogOf } from '../opencl/programs';
import { linkerTakesArgumentInfo } from '../opencl/quirks';
import { runSteps, type Steps } from '../opencl/slowCalls';
import { check, statusName } from '../opencl/status';
import type { SourceText } from '../source/files';
import { type BuildOptions, parseOptions } from '../source/options';
import { BuildError } from './BuildError';
import type { Recipe } from './Builder';
import { CLProgram, type ProgramOwner } from './CLProgram';
import { CompiledUnit } from './CompiledUnit';
import { type Compiled, Unit } from './Unit';

/**
 * @internal Drivers do not reliably link objects that were loaded from binaries. So the cache records only that a unit
 * compiles, and `link` compiles its units when the linked program is not cached.
 */
export function compileUnit(
  { builder, context }: ProgramOwner,
  sources: readonly SourceText[],
  given?: BuildOptions,
): CompiledUnit {
  context.assertOpen();
  const options = parseOptions(given);
  if (options.tag !== undefined)
    throw invalid("compile's tag", 'left out: tag the linked program instead', options.tag);
  const unit = new Unit(sources, options);
  const { store, identity } = builder;
  const key = builder.keyOf(unit.inputs && ['compiles', ...unit.inputs]);
  if (key === undefined || typeof store!.tolerating(() => store!.read(key)) !== 'object') {
    api.clReleaseProgram(runSteps(unit.compile(context, 'clCompileProgram')).handle);
    const metadata = key && { key, device: identity, name: unit.name };
    if (metadata) store!.tolerating(() => store!.write({ metadata, binary: new Uint8Array() }));
  }
  return new CompiledUnit(unit);
}

function linkObjects(context: Context, name: string, objects: readonly ProgramHandle[], flags: string): Compiled {
  const status = new Int32Array(1);
  if (linkerTakesArgumentInfo(context.device)) flags = `${flags} -cl-kernel-arg-info`.trim();
  const handle = api.clLinkProgram(context.handle, 0, null, flags, objects.length, words(objects), null, null, status);
  try {
    const log = handle ? buildLogOf(context, handle) : '';
    if (status[0] === 0) return { handle, log };
    if (status[0] !== STATUS.LINK_PROGRAM_FAILURE && status[0] !== STATUS.INVALID_LINKER_OPTIONS)
      check('clLinkProgram', status[0]!);
    const fallback = `${statusName(status[0]!)}. Check the options, and that each function is defined exactly once.`;
    throw new BuildError(name, context.device, log || fallback, []);
  } catch (error) {
    if (handle) api.clReleaseProgram(handle);
    throw error;
  }
}

function linkRecipe(context: Context, units: readonly Unit[], flags: string): Recipe {
  const name = units.map((unit) => unit.name).join(' + ');
  const isComplete = units.every(({ inputs }) => inputs);
  return {
    name,
    flags: '',
    inputs: isComplete ? ['links', flags, ...units.flatMap(({ inputs }) => inputs!)] : undefined,
    units,
    *compile(probed, probe) {
      const objects: Compiled[] = [];
      try {
        for (const unit of units)
          objects.push(yield* unit.compile(context, 'clCompileProgram', unit === probed ? probe : ''));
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

/** @internal */
export function* linkUnits(owner: ProgramOwner, compiled: readonly CompiledUnit[], options: string): Steps<CLProgram> {
  if (!Array.isArray(compiled) || compiled.length === 0 || !compiled.every((each) => each instanceof CompiledUnit)) {
    throw invalid("link's first argument", 'an array of results of compile()', compiled);
  }
  if (checkString("link's options", options).includes('-create-library')) {
    throw invalid("link's options", 'without -create-library: pass the same units to each link() instead', options);
  }
  const units = compiled.map(({ unit }) => unit);
  return new CLProgram(owner, yield* owner.builder.build(linkRecipe(owner.context, units, options)), { options });
}
