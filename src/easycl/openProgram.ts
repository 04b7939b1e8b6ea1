import { checkString, invalid } from '../errors/checks';
import { EasyCLError } from '../errors/EasyCLError';
import { warnOnce } from '../errors/warnOnce';
import { slowDriverCall } from '../opencl/buildThread';
import { STATUS } from '../opencl/constants';
import { programFromBuiltIns, releasingOnFailure } from '../opencl/programs';
import { runSteps, type Steps } from '../opencl/slowCalls';
import { check } from '../opencl/status';
import { worstCaseAnalysis } from '../source/analysis/summarize';
import { type BuildOptions, checkLinkOptions, parseOptions } from '../source/preprocess/options';
import { type PathLike, sourceFromFile, type SourceText } from '../source/text/files';
import type { BuildRequest } from './build/Builder';
import type { KernelDescription } from './build/description';
import { addCopies } from './build/kernelCopies';
import { Executable } from './build/Executable';
import { linkRecipe, sourceRecipe } from './build/Recipe';
import { describeKernel, reportedKernels } from './build/reflect';
import { importEntry, loadTag, storeTag } from './build/tags';
import { TranslationUnit } from './build/TranslationUnit';
import { type CLKernel, CLProgram, type ProgramOwner } from './CLProgram';
import { CompiledUnit } from './CompiledUnit';

interface UnitRequest extends BuildRequest {
  /** Set for one of easycl's own programs that has no user code in it. Such a program gets no checked copy. */
  readonly hasNoUserCode?: boolean;
}

export function readSources(paths: PathLike | readonly PathLike[]): SourceText[] {
  const list = (Array.isArray(paths) ? paths : [paths]) as PathLike[];
  if (list.length === 0) throw invalid('The list of files', 'at least one path', paths);
  return list.map(sourceFromFile);
}

/** Builds source text into a program. */
export function buildSources(
  owner: ProgramOwner,
  sources: readonly SourceText[],
  options: BuildOptions | undefined,
  request: Pick<UnitRequest, 'keep' | 'hasNoUserCode'> = {},
): Steps<CLProgram> {
  return buildUnit(owner, sources, options, request);
}

/** Builds source text and returns the kernel `name`, which owns its program. */
export function buildOneKernel(
  owner: ProgramOwner,
  sources: readonly SourceText[],
  name: string,
  options: BuildOptions | undefined,
): CLKernel {
  return runSteps(buildUnit(owner, sources, options, { kernel: checkString("The kernel's name", name) })).intoKernel(
    name,
  );
}

/** Builds source text that must have exactly one kernel, and returns that kernel. */
export function buildOnlyKernel(owner: ProgramOwner, sources: readonly SourceText[]): CLKernel {
  const program = runSteps(buildSources(owner, sources, undefined));
  const { kernelNames } = program;
  const names = [...kernelNames, ...(program.executable.description.uncreatable ?? [])];
  if (names.length === 1) return program.intoKernel(names[0]!);
  program.dispose();
  const problem = names.length
    ? `has the kernels ${names.join(', ')}. Keep one, or use buildProgramFromString()`
    : 'has no kernel. Declare one with "kernel void"';
  throw new EasyCLError('UNKNOWN_KERNEL', `cl.kernel: the source in ${sources[0]!.name} ${problem}.`);
}

/** Warns if a build method got too many arguments. It is not an error, because such calls have always been accepted. */
export function warnOfExtraArguments(method: string, takes: number, got: number): void {
  if (got <= takes) return;
  const advice =
    "Put all settings in the last one, as in { options: '-cl-mad-enable', defines: { N: 4 }, name: 'blur.cl' }.";
  warnOnce(
    `extra in ${method}`,
    `${method} takes ${takes} arguments, and ignores the rest of these ${got}. ${advice}`,
    'EASYCL_ARGUMENTS',
  );
}

function* buildUnit(
  owner: ProgramOwner,
  sources: readonly SourceText[],
  buildOptions: BuildOptions | undefined,
  { keep, kernel, hasNoUserCode }: UnitRequest,
): Steps<CLProgram> {
  const options = parseOptions(buildOptions);
  const unit = new TranslationUnit(sources, options);
  // A tag must hold every kernel, so a tagged build never asks for a single one.
  const request = { keep, kernel: options.tag === undefined ? kernel : undefined };
  const built = yield* owner.builder.build(sourceRecipe(unit), request);
  const program = new CLProgram(owner, built, { source: unit.source.text, units: [unit] });
  if (owner.builder.isChecked && !hasNoUserCode) {
    const names = program.kernelNames.filter((name) => kernel === undefined || name === kernel);
    yield* addCopies(owner.builder, program.executable, [unit], names, 'checked', keep);
  }
  return yield* storeTagOrWarn(program, options.tag);
}

/** A cache fault never fails a build, so a tag that cannot be stored is a warning here. */
function* storeTagOrWarn(program: CLProgram, tag: string | undefined): Steps<CLProgram> {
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
  const started = owner.context.recorder && performance.now();
  const executable = yield* loadTag(owner.builder, checkString('The tag', tag));
  if (started) owner.builder.profile.recordBuild(executable.description.name, true, started);
  return new CLProgram(owner, { executable, fromCache: true });
}

export function* loadBinary(owner: ProgramOwner, bytes: Uint8Array): Steps<CLProgram> {
  return new CLProgram(owner, { executable: yield* importEntry(owner.builder, bytes), fromCache: false });
}

export function* loadBuiltIns(owner: ProgramOwner, names: readonly string[]): Steps<CLProgram> {
  const { context } = owner;
  context.assertOpen();
  const { builtInKernels: known, name: device } = context.device;
  if (!Array.isArray(names) || names.length === 0)
    throw invalid("loadBuiltInKernels's argument", 'an array of names', names);
  const unknown = (names as string[]).find((name) => !known.includes(name));
  if (unknown !== undefined) {
    throw new EasyCLError(
      'UNKNOWN_KERNEL',
      `${device} has no built-in kernel "${unknown}". It has ${known.join(', ') || 'none'}.`,
    );
  }
  const handle = programFromBuiltIns(context, names);
  const describe = function* (): Steps<KernelDescription[]> {
    // OpenCL asks for no build here, but PoCL needs one.
    const status = yield* slowDriverCall('clBuildProgram', handle, 0, null, '', null, null);
    if (status === STATUS.BUILD_PROGRAM_FAILURE) {
      throw new EasyCLError(
        'UNSUPPORTED',
        `${device} lists ${names.join(', ')}, but its driver was installed without them. Write the kernel in OpenCL C.`,
      );
    }
    if (status !== STATUS.INVALID_OPERATION) check('clBuildProgram', status);
    const { kernels } = reportedKernels(context, handle, []);
    return kernels.map((kernel) => describeKernel(context, kernel, worstCaseAnalysis('has no source')));
  };
  const kernels = yield* releasingOnFailure(handle, describe());
  const executable = new Executable(context, handle, {
    name: 'built-in kernels',
    flags: '',
    buildLog: '',
    kernels,
    isBuiltIn: true,
  });
  return new CLProgram(owner, { executable, fromCache: false });
}

export function compileUnit(owner: ProgramOwner, sources: readonly SourceText[], given?: BuildOptions): CompiledUnit {
  owner.context.assertOpen();
  const options = parseOptions(given);
  if (options.tag !== undefined)
    throw invalid("compile's tag", 'left out: tag the linked program instead', options.tag);
  const unit = new TranslationUnit(sources, options);
  runSteps(owner.builder.checkCompiles(unit));
  return new CompiledUnit(unit);
}

export function* linkUnits(owner: ProgramOwner, compiled: readonly CompiledUnit[], options: string): Steps<CLProgram> {
  if (!Array.isArray(compiled) || compiled.length === 0 || !compiled.every((each) => each instanceof CompiledUnit)) {
    throw invalid("link's first argument", 'an array of results of compile()', compiled);
  }
  if (checkString("link's options", options).includes('-create-library')) {
    throw invalid("link's options", 'without -create-library: pass the same units to each link() instead', options);
  }
  checkLinkOptions(options);
  const units = compiled.map(({ unit }) => unit);
  return new CLProgram(owner, yield* owner.builder.build(linkRecipe(units, options)), { options, units });
}
