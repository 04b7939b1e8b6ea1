import { mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Context } from '../../commands/Context';
import { invalid } from '../../errors/checks';
import { EasyCLError } from '../../errors/EasyCLError';
import { api } from '../../opencl/api';
import { slowDriverCall } from '../../opencl/buildThread';
import { checkOptionsFor } from '../../opencl/clangOptions';
import { STATUS } from '../../opencl/constants';
import type { ProgramHandle } from '../../opencl/handles';
import { buildLogOf, kernelNamesOf, programFromSource, releasingOnFailure } from '../../opencl/programs';
import { pause, type Steps } from '../../opencl/slowCalls';
import { check, DriverError, statusName } from '../../opencl/status';
import { inlineIncludes } from '../../source/preprocess/includes';
import type { ParsedOptions } from '../../source/preprocess/options';
import { mapLog, parseDiagnostics } from '../../source/text/diagnostics';
import type { Padding, SourceText } from '../../source/text/files';
import type { InlinedSource } from '../../source/text/InlinedSource';
import { BuildError, logIfAny, templateHint } from './BuildError';

const BAD_OPTIONS: number[] = [STATUS.INVALID_BUILD_OPTIONS, STATUS.INVALID_COMPILER_OPTIONS];
const BAD_SOURCE: number[] = [STATUS.BUILD_PROGRAM_FAILURE, STATUS.COMPILE_PROGRAM_FAILURE];

/** The file names that a compiler's log shows for the text that easycl puts before and after a unit. */
export const OPENING_NAME = '<easycl questions>';
export const ENDING_NAME = '<easycl types>';

export interface Compiled {
  readonly handle: ProgramHandle;
  readonly log: string;
}

/** Extra text that easycl compiles before and after a unit. It is not part of the cache key or of `program.source`. */
export interface Addition {
  readonly opening?: string;
  readonly ending?: string;
  /** Turns warnings off. Used when source is compiled a second time, since its warnings have already been shown. */
  readonly isQuiet?: boolean;
}

function withName(sources: readonly SourceText[], name: string | undefined): readonly SourceText[] {
  if (name === undefined) return sources;
  if (sources[0]!.path) throw invalid('name', 'left out for a file, which has its own', name);
  return sources.with(0, { ...sources[0]!, name });
}

/** One translation unit: source with its includes inlined, and its options. */
export class TranslationUnit {
  readonly name: string;
  readonly source: InlinedSource;
  readonly flags: string;
  /** Set for an inline kernel: where it stands in its script. */
  readonly padding: Padding | undefined;

  constructor(given: readonly SourceText[], options: ParsedOptions) {
    const sources = withName(given, options.name);
    const names = [...new Set(sources.map(({ name }) => name))];
    // Names in angle brackets are fragments, such as an operation's expression or an interpolated string. Leave them out.
    this.name = names.filter((name, index) => index === 0 || !name.startsWith('<')).join(', ');
    this.source = inlineIncludes(sources, options);
    this.flags = options.flags;
    this.padding = sources[0]!.padding;
  }

  /**
   * Everything that the compiled program depends on, besides the device. Undefined if the compiler will read files that
   * easycl has not inlined. An inline kernel's position in its script is left out, except under `easycl check`, where
   * Oclgrind reports the line numbers in the binary and the source's label depends on the position.
   */
  get inputs(): string[] | undefined {
    if (this.source.hasUnresolvedInclude) return undefined;
    const unpadded = this.source.withoutPadding();
    return unpadded === undefined ? [this.source.text, this.flags] : ['inline', unpadded, this.flags];
  }

  /** Builds an executable or compiles an object. */
  *compile(
    context: Context,
    call: 'clBuildProgram' | 'clCompileProgram',
    { opening, ending, isQuiet = false }: Addition = {},
  ): Steps<Compiled> {
    checkOptionsFor(context.device, this.flags);
    let { source } = this;
    if (opening) source = source.withOpening({ text: opening, name: OPENING_NAME, folder: '' });
    if (ending) source = source.withEnding({ text: ending, name: ENDING_NAME, folder: '' });
    // Some drivers' own caches ignore changes to headers. If the compiler reads headers itself, a unique comment
    // forces a compile.
    const nonce = this.source.hasUnresolvedInclude ? `\n// ${Date.now()} ${Math.random()}\n` : '';
    const handle = programFromSource(context, source.text + nonce);
    return yield* releasingOnFailure(handle, this.callCompiler(context, call, handle, source, isQuiet));
  }

  /**
   * Compiles only the front end's questions about macros (see FrontEnd.ts), with this unit's options. Returns the names
   * of the resulting kernels, or undefined if the compile fails.
   */
  *compileQuestions(context: Context, questions: string): Steps<string[] | undefined> {
    checkOptionsFor(context.device, this.flags);
    const handle = programFromSource(context, `${questions}__kernel void easycl_none(void) {}`);
    try {
      const status = yield* slowDriverCall('clBuildProgram', handle, 0, null, this.flags, null, null);
      return status === 0 ? kernelNamesOf(handle) : undefined;
    } finally {
      api.clReleaseProgram(handle);
    }
  }

  private *callCompiler(
    context: Context,
    call: string,
    handle: ProgramHandle,
    source: InlinedSource,
    isQuiet: boolean,
  ): Steps<Compiled> {
    const links = new FolderLinks();
    let status: number;
    try {
      const folders = this.source.hasUnresolvedInclude ? [...this.source.searchFolders] : [];
      const search = folders.map((folder) => `-I ${links.plainPathTo(folder)}`);
      const flags = [this.flags, ...search, '-cl-kernel-arg-info', isQuiet ? '-w' : ''].filter(Boolean).join(' ');
      status = yield* call === 'clBuildProgram'
        ? slowDriverCall('clBuildProgram', handle, 0, null, flags, null, null)
        : slowDriverCall('clCompileProgram', handle, 0, null, flags, 0, null, null, null, null);
    } finally {
      links.remove();
    }
    // Under Wine, clCompileProgram is a stub that always fails.
    if (call === 'clCompileProgram' && status === STATUS.INVALID_OPERATION) {
      const message = `${this.name}: the driver of ${context.device.name} cannot compile units apart. Build them as one source, with #include.`;
      throw new EasyCLError('UNSUPPORTED', message, { cause: new DriverError(call, status) });
    }
    // NVIDIA reports its assembler's errors as CL_INVALID_BINARY or -9999, with the cause in the log.
    const isUnusual = status !== 0 && !BAD_OPTIONS.includes(status) && !BAD_SOURCE.includes(status);
    const log = isUnusual ? logIfAny(() => buildLogOf(context, handle)) : buildLogOf(context, handle);
    if (isUnusual && !log) check(call, status);
    yield* pause();
    if (status === 0) return { handle, log: mapLog(log, source) };
    const fallback = `${statusName(status)}, with the options "${this.flags}"`;
    const diagnostics = parseDiagnostics(log, source);
    throw new BuildError(
      this.name,
      context.device,
      // A log that points at no line may be about the options without saying so, so the message names them.
      isUnusual || diagnostics.length === 0 ? `${mapLog(log, source)}\n${fallback}`.trimStart() : mapLog(log, source),
      diagnostics,
      templateHint(this.name, source.text, diagnostics),
    );
  }
}

/**
 * Temporary symbolic links to include folders that have a space or a quote in their path. No way of quoting `-I` works
 * on all drivers.
 */
class FolderLinks {
  private linkFolder: string | undefined;
  private count = 0;

  plainPathTo(folder: string): string {
    if (!/[\s"']/.test(folder)) return folder;
    this.linkFolder ??= mkdtempSync(join(tmpdir(), 'easycl-'));
    const link = join(this.linkFolder, String(this.count++));
    symlinkSync(folder, link, 'junction');
    return link;
  }

  remove(): void {
    if (this.linkFolder) rmSync(this.linkFolder, { recursive: true, force: true });
  }
}
