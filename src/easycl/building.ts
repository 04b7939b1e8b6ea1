import { warnOnce } from '../cache/EntryStore';
import { checkString, invalid } from '../opencl/checks';
import { EasyCLError } from '../opencl/errors';
import type { Steps } from '../opencl/slowCalls';
import { type PathLike, sourceFromFile, type SourceText } from '../source/files';
import { type BuildOptions, parseOptions } from '../source/options';
import { sourceRecipe } from './Builder';
import { CLProgram, type ProgramOwner } from './CLProgram';
import { loadTag, storeTag } from './tags';
import { Unit } from './Unit';

export function readSources(paths: PathLike | readonly PathLike[]): SourceText[] {
  const list = (Array.isArray(paths) ? paths : [paths]) as PathLike[];
  if (list.length === 0) throw invalid('The list of files', 'at least one path', paths);
  return list.map(sourceFromFile);
}

/** From source text to a program. Without `keep`, the result is put in no cache. */
export function* buildSources(
  owner: ProgramOwner,
  sources: readonly SourceText[],
  buildOptions: BuildOptions | undefined,
  keep = true,
): Steps<CLProgram> {
  const options = parseOptions(buildOptions);
  const unit = new Unit(sources, options);
  const built = yield* owner.builder.build(sourceRecipe(owner.context, unit), keep);
  return yield* tagged(new CLProgram(owner, built, unit.source.text), options.tag);
}

/** A cache fault never fails a build, so a tag that cannot be stored is a warning here. */
function* tagged(program: CLProgram, tag: string | undefined): Steps<CLProgram> {
  const { builder } = program.owner;
  try {
    if (tag !== undefined) yield* storeTag(builder, program.executable, tag);
  } catch (error) {
    if (!(error instanceof EasyCLError) || error.code === 'DISPOSED') throw error;
    warnOnce(builder.store?.description ?? 'no cache', error.message);
  }
  return program;
}

export function* loadTagged(owner: ProgramOwner, tag: string): Steps<CLProgram> {
  const executable = yield* loadTag(owner.builder, checkString('The tag', tag));
  return new CLProgram(owner, { executable, fromCache: true });
}
