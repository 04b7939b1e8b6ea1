import { createRequire } from 'node:module';
import { buildSources } from '../easycl/building';
import type { CLKernel } from '../easycl/CLKernel';
import type { EasyCL } from '../easycl/EasyCL';
import { checkChoice, checkString, invalid } from '../opencl/checks';
import { runSteps } from '../opencl/slowCalls';
import { normalizeText } from '../source/decode';
import { sourceFromFile, type SourceText } from '../source/files';
import type { BuildOptions } from '../source/options';
import { NUMERIC_TYPES, type NumericType } from '../source/types';
import { renderTemplate, type TemplateValues } from '../templates/render';

/** What every operation takes. */
export interface OperationOptions {
  /** OpenCL C to put first: helper functions, typedefs, includes. */
  readonly preamble?: string;
  readonly options?: BuildOptions;
  /** Contiguous chunks, or coalesced work-groups. The device's type decides unless given. */
  readonly shape?: 'cpu' | 'gpu';
}

/** @internal */
export const OPERATION_OPTIONS = ['preamble', 'options', 'shape'];

/** A built operation. It is called as a function. */
export type Operation<Call> = Call & Disposable & { dispose(): void };

/** @internal */
export function shapeOf(cl: EasyCL, { shape }: OperationOptions): 'cpu' | 'gpu' {
  return checkChoice('shape', shape ?? (cl.device.type === 'cpu' ? 'cpu' : 'gpu'), ['cpu', 'gpu']);
}

/** @internal */
export function typeOf(where: string, name: unknown): NumericType {
  const type = NUMERIC_TYPES.get(name as string);
  if (type) return type;
  throw invalid(`${where}: type`, "a scalar or vector type's name, such as 'float'", name);
}

/** @internal The largest work-group, up to 128, whose work-items can each have `bytes` of local memory. */
export function groupSize({ device }: EasyCL, bytes: number): number {
  let size = 128;
  while (size > 2 && (size > device.maxWorkGroupSize || size * bytes > device.localMemorySize / 2)) size /= 2;
  return size;
}

/** @internal The user's expression or statements, closed, so that an unfinished one is reported in their text. */
export function statement(what: string, code: unknown): string {
  if (checkString(what, code).trim() === '') throw invalid(what, 'OpenCL C', code);
  return `${code as string};`;
}

const MARK = '\x01';

/**
 * @internal Builds a template from `kernels/`. Each piece of the user's code becomes a source of its own, so it is never
 * read as a template, and an error in it is reported at its own line and column.
 */
export function buildOperation(
  cl: EasyCL,
  template: string,
  values: TemplateValues,
  code: Readonly<Record<string, string>>,
  { preamble = '', options }: OperationOptions,
  kernelNames: readonly string[],
): CLKernel[] {
  const file = sourceFromFile(createRequire(import.meta.url).resolve(`easycl/kernels/${template}`));
  const pieces = new Map<string, SourceText>();
  for (const [name, text] of Object.entries({ preamble: checkString('preamble', preamble), ...code })) {
    if (text.includes('\0')) throw invalid(name, 'text with no NUL character', text);
    pieces.set(name, { text: normalizeText(text), name: `<${name}>`, folder: process.cwd() });
  }
  const rendered = renderTemplate(file, { ...values, user: (name: string) => MARK + name + MARK }, []);
  const sources = rendered.text
    .split(MARK)
    .map((text, index) => (index % 2 ? pieces.get(text)! : { ...file, path: undefined, text }));
  const program = runSteps(buildSources(cl, sources, options));
  try {
    return kernelNames.map((name) => program.kernel(name));
  } finally {
    program.dispose();
  }
}

/** @internal */
export function asOperation<Call extends object>(call: Call, kernels: readonly CLKernel[]): Operation<Call> {
  const dispose = (): void => kernels.forEach((kernel) => kernel.dispose());
  return Object.assign(call, { dispose, [Symbol.dispose]: dispose });
}
