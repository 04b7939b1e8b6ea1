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

/** What a compiler's log calls the text that easycl puts before and after a unit. */
export const [OPENING_NAME, ENDING_NAME] = ['<easycl questions>', '<easycl types>'];

export interface Compiled {
  readonly handle: ProgramHandle;
  readonly log: string;
}

/** Text that easycl compiles with a unit. It is in no cache key, and not in the program's `source`. */
export interface Addition {
  readonly opening?: string;
  readonly ending?: string;
  /** Turns warnings off, for a second compile of source whose warnings have been shown. */
  readonly isQuiet?: boolean;
}

function named(sources: readonly SourceText[], name: string | undefined): readonly SourceText[] {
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
    const sources = named(given, options.name);
    const names = [...new Set(sources.map(({ name }) => name))];
    // The pieces that an operation takes from its caller are not worth listing.
    this.name = names.filter((name, index) => index === 0 || !name.startsWith('<')).join(', ');
    this.source = inlineIncludes(sources, options);
    this.flags = options.flags;
    this.padding = sources[0]!.padding;
  }

  /** All that the result depends on besides the device; undefined if the compiler reads files of its own. */
  get inputs(): string[] | undefined {
    if (this.source.isIncomplete) return undefined;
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
    if (opening) source = source.after({ text: opening, name: OPENING_NAME, folder: '' });
    if (ending) source = source.before({ text: ending, name: ENDING_NAME, folder: '' });
    // Some drivers' own caches ignore headers, so each such build looks new to them.
    const nonce = this.source.isIncomplete ? `\n// ${Date.now()} ${Math.random()}\n` : '';
    const handle = programFromSource(context, source.text + nonce);
    return yield* releasingOnFailure(handle, this.callCompiler(context, call, handle, source, isQuiet));
  }

  /** Builds `questions` alone with this unit's options, and gives the names of their kernels if they build. */
  *ask(context: Context, questions: string): Steps<string[] | undefined> {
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
      const folders = this.source.isIncomplete ? [...this.source.searchFolders] : [];
      const search = folders.map((folder) => `-I ${links.plainPathTo(folder)}`);
      const flags = [this.flags, ...search, '-cl-kernel-arg-info', isQuiet ? '-w' : ''].filter(Boolean).join(' ');
      status = yield* call === 'clBuildProgram'
        ? slowDriverCall('clBuildProgram', handle, 0, null, flags, null, null)
        : slowDriverCall('clCompileProgram', handle, 0, null, flags, 0, null, null, null, null);
    } finally {
      links.remove();
    }
    // Wine has this function only as a stub.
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
      // A log that points at no line may be about the options, without naming them.
      isUnusual || diagnostics.length === 0 ? `${mapLog(log, source)}\n${fallback}`.trimStart() : mapLog(log, source),
      diagnostics,
      templateHint(this.name, source.text, diagnostics),
    );
  }
}

/** No quoting of `-I` works on all drivers, so a folder with a space or a quote in its path is reached by a link. */
class FolderLinks {
  private home: string | undefined;
  private count = 0;

  plainPathTo(folder: string): string {
    if (!/[\s"']/.test(folder)) return folder;
    const link = join((this.home ??= mkdtempSync(join(tmpdir(), 'easycl-'))), String(this.count++));
    symlinkSync(folder, link, 'junction');
    return link;
  }

  remove(): void {
    if (this.home) rmSync(this.home, { recursive: true, force: true });
  }
}
