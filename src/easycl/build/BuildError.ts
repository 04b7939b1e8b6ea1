import { EasyCLError } from '../../errors/EasyCLError';
import type { DeviceInfo } from '../../opencl/devices';
import { type Diagnostic, formatDiagnostic } from '../../source/text/diagnostics';
import { logicalLines } from '../../source/text/lines';
import { lookAlikeHint } from '../../source/text/lookAlikes';

const SHOWN_ERRORS = 10;

/** The explanation for a kernel that the driver lists but cannot create. */
export const UNCREATABLE_REASON = 'It calls a function that is declared but not defined, or one that the driver lacks.';

/** @internal Reads a build log, or returns '' if the driver has none to give, as can happen after an unusual status. */
export function logIfAny(read: () => string): string {
  try {
    return read().trim();
  } catch (error) {
    if (error instanceof EasyCLError) return '';
    throw error;
  }
}

/** Template tags that are never valid OpenCL C. */
const SURE_TAG = /<%[=~]|\{%[^%"]{1,500}%\}/;
/** Template tags that could also be a C digraph or initialiser. They count only on a line that the compiler points at. */
const LIKELY_TAG = /<%|\{\{\s*[A-Za-z_][^{};,]{0,500}\}\}/;

/** @internal The first line for a build error's message, if the source still has template tags in it. */
export function templateHint(name: string, text: string, diagnostics: readonly Diagnostic[]): string | undefined {
  const code = logicalLines(text).lines.map((line) => line.code);
  if (!code.some((line) => SURE_TAG.test(line)) && !diagnostics.some(({ sourceLine }) => LIKELY_TAG.test(sourceLine)))
    return undefined;
  return name.endsWith('(rendered)')
    ? `${name} still has template tags. One inside a value or an #include stays text: render it first, or use include().\n`
    : `${name} is a template, or includes one. Build it with new TemplatedKernel(cl).set({ ... }).\n`;
}

/**
 * Thrown when source does not compile or link. Its `code` is `BUILD_FAILED`, and its message shows the first errors
 * with their source lines.
 *
 * @example
 * ```ts
 * try {
 *   cl.buildProgram('blur.cl');
 * } catch (error) {
 *   if (error instanceof BuildError) console.log(error.diagnostics[0]?.line);
 * }
 * ```
 */
export class BuildError extends EasyCLError {
  /** Always `'BuildError'`. */
  override name = 'BuildError';
  /** The compiler's whole log. */
  readonly log: string;
  /**
   * The compiler's errors, warnings and notes, each with its file, line and column. It has the first 100, and is empty
   * if easycl does not recognise the log's format.
   */
  readonly diagnostics: readonly Diagnostic[];

  /** @internal */
  constructor(program: string, device: DeviceInfo, log: string, diagnostics: readonly Diagnostic[], hint?: string) {
    const errors = diagnostics.filter(({ severity }) => severity === 'error');
    const shown = hint ? 1 : SHOWN_ERRORS;
    const parts = errors.length > 0 ? errors.slice(0, shown).map(formatDiagnostic) : [log.slice(0, 8000)];
    // NVIDIA's assembler, ptxas, reports errors that have no source position.
    if (errors.length > 0) parts.push(...(log.match(/^ptxas\b.*\b(?:error|fatal)\b.*/gm) ?? []).slice(0, SHOWN_ERRORS));
    if (errors.length > shown) parts.push('There are more errors in this error\'s "diagnostics".');
    const lookAlike = lookAlikeHint(diagnostics);
    if (lookAlike) parts.push(lookAlike);
    if (!device.supportsDouble && /\bdouble\d*\b|fp64/.test(log + errors.map((error) => error.sourceLine).join())) {
      parts.push(`${device.name} does not support double. Use float, or choose a device that has cl_khr_fp64.`);
    }
    super('BUILD_FAILED', `${hint ?? ''}${program} does not build on ${device.name}:\n${parts.join('\n')}`);
    this.log = log;
    this.diagnostics = diagnostics;
  }
}
