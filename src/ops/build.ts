import elementwise from '../../kernels/elementwise.cl?raw';
import monoid from '../../kernels/monoid.cl?raw';
import reduction from '../../kernels/reduction.cl?raw';
import scan from '../../kernels/scan.cl?raw';
import type { CLKernel } from '../easycl/CLProgram';
import type { EasyCL } from '../easycl/EasyCL';
import { buildSources } from '../easycl/openProgram';
import { checkChoice, checkString, invalid } from '../errors/checks';
import { NUMERIC_TYPES, type NumericType } from '../layout/types';
import { runSteps } from '../opencl/slowCalls';
import type { BuildOptions } from '../source/preprocess/options';
import { normalizeText } from '../source/text/decode';
import type { SourceText } from '../source/text/files';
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

/** @internal The largest power of two, up to `most`, that all `kernels` allow in a group. It can be below the device's limit. */
export function fittedGroup(most: number, kernels: readonly CLKernel[]): number {
  return 2 ** Math.floor(Math.log2(Math.min(most, ...kernels.map(({ limits }) => limits.maxWorkGroupSize))));
}

/** @internal The user's expression or statements, closed, so that an unfinished one is reported in their text. */
export function statement(what: string, code: unknown): string {
  if (checkString(what, code).trim() === '') throw invalid(what, 'OpenCL C', code);
  return `${code as string};`;
}

/** They are built into the library, so that they go wherever a bundler puts it. */
const TEMPLATES = { 'elementwise.cl': elementwise, 'monoid.cl': monoid, 'reduction.cl': reduction, 'scan.cl': scan };
type TemplateName = keyof typeof TEMPLATES;

function render(name: TemplateName, values: TemplateValues): string {
  const include = (part: TemplateName): string => render(part, values);
  return renderTemplate({ text: TEMPLATES[name], name, folder: '' }, { ...values, include }, []).text;
}

const MARK = '\x01';

/**
 * @internal Builds a template from `kernels/`. Each piece of the user's code becomes a source of its own, so it is never
 * read as a template, and an error in it is reported at its own line and column.
 */
export function buildOperation(
  cl: EasyCL,
  template: TemplateName,
  values: TemplateValues,
  code: Readonly<Record<string, string>>,
  { preamble = '', options }: OperationOptions,
  kernelNames: readonly string[],
): CLKernel[] {
  const pieces = new Map<string, SourceText>();
  for (const [name, text] of Object.entries({ preamble: checkString('preamble', preamble), ...code })) {
    if (text.includes('\0')) throw invalid(name, 'text with no NUL character', text);
    pieces.set(name, { text: normalizeText(text), name: `<${name}>`, folder: process.cwd() });
  }
  const sources = render(template, { ...values, user: (name: string) => MARK + name + MARK })
    .split(MARK)
    .map((text, index) => (index % 2 ? pieces.get(text)! : { text, name: template, folder: '' }));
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
