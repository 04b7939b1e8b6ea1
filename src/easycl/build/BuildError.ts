import { EasyCLError } from '../../errors/EasyCLError';
import type { DeviceInfo } from '../../opencl/devices';
import { type Diagnostic, formatDiagnostic } from '../../source/text/diagnostics';
import { logicalLines } from '../../source/text/lines';
import { lookAlikeHint } from '../../source/text/lookAlikes';

const SHOWN_ERRORS = 10;

/** Why a driver lists a kernel and then cannot create it. */
export const UNCREATABLE = 'It calls a function that is declared but not defined, or one that the driver lacks.';

/** @internal The log of a step that ended with an unusual status, which may have left none to ask for. */
export function logIfAny(read: () => string): string {
  try {
    return read().trim();
  } catch (error) {
    if (error instanceof EasyCLError) return '';
    throw error;
  }
}

/** Tags that are never OpenCL C, and those that may also be a digraph or an initialiser. */
const [SURE_TAG, LIKELY_TAG] = [/<%[=~]|\{%[^%"]{1,500}%\}/, /<%|\{\{\s*[A-Za-z_][^{};,]{0,500}\}\}/];

/** @internal What to say first if source that does not compile holds template tags. */
export function templateHint(name: string, text: string, diagnostics: readonly Diagnostic[]): string | undefined {
  const code = logicalLines(text).lines.map((line) => line.code);
  if (!code.some((line) => SURE_TAG.test(line)) && !diagnostics.some(({ sourceLine }) => LIKELY_TAG.test(sourceLine)))
    return undefined;
  return name.endsWith('(rendered)')
    ? `${name} still has template tags. One inside a value or an #include stays text: render it first, or use include().\n`
    : `${name} is a template, or includes one. Build it with new TemplatedKernel(cl).set({ ... }).\n`;
}

/** The source did not compile or link. */
export class BuildError extends EasyCLError {
  override name = 'BuildError';
  /** The compiler's whole log. */
  readonly log: string;
  /** The log's messages, at their places in your files. */
  readonly diagnostics: readonly Diagnostic[];

  /** @internal */
  constructor(program: string, device: DeviceInfo, log: string, diagnostics: readonly Diagnostic[], hint?: string) {
    const errors = diagnostics.filter(({ severity }) => severity === 'error');
    const shown = hint ? 1 : SHOWN_ERRORS;
    const parts = errors.length > 0 ? errors.slice(0, shown).map(formatDiagnostic) : [log.slice(0, 8000)];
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
