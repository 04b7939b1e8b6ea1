import { invalid } from '../opencl/checks';
import type { Steps } from '../opencl/slowCalls';
import { type PathLike, sourceFromFile, type SourceText } from '../source/files';
import { type BuildOptions, parseOptions } from '../source/options';
import { sourceRecipe } from './Builder';
import { CLProgram, type ProgramOwner } from './CLProgram';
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
  return new CLProgram(owner, built, unit.source.text);
}
