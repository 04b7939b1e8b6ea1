import { EasyCLError } from '../../errors/EasyCLError';
import type { DeviceInfo } from '../../opencl/devices';
import { type Diagnostic, formatDiagnostic } from '../../source/text/diagnostics';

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

/** The source did not compile or link. */
export class BuildError extends EasyCLError {
  override name = 'BuildError';
  /** The compiler's whole log. */
  readonly log: string;
  /** The log's messages, at their places in your files. */
  readonly diagnostics: readonly Diagnostic[];

  /** @internal */
  constructor(program: string, device: DeviceInfo, log: string, diagnostics: readonly Diagnostic[]) {
    const errors = diagnostics.filter(({ severity }) => severity === 'error');
    const parts = errors.length > 0 ? errors.slice(0, SHOWN_ERRORS).map(formatDiagnostic) : [log.slice(0, 8000)];
    if (errors.length > 0) parts.push(...(log.match(/^ptxas\b.*\b(?:error|fatal)\b.*/gm) ?? []).slice(0, SHOWN_ERRORS));
    if (errors.length > SHOWN_ERRORS) parts.push('There are more errors in this error\'s "diagnostics".');
    if (!device.supportsDouble && /\bdouble\d*\b|fp64/.test(log + errors.map((error) => error.sourceLine).join())) {
      parts.push(`${device.name} does not support double. Use float, or choose a device that has cl_khr_fp64.`);
    }
    super('BUILD_FAILED', `${program} does not build on ${device.name}:\n${parts.join('\n')}`);
    this.log = log;
    this.diagnostics = diagnostics;
  }
}
