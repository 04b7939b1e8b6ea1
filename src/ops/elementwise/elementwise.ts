// `elementwise` wraps the user's statements in a kernel (elementwise.cl) that runs them for each index.
// overlaps.ts handles calls whose device buffers overlap.

import type { InputArgument } from '../../easycl/arguments/Argument';
import { BuildError } from '../../easycl/build/BuildError';
import type { EasyCL } from '../../easycl/EasyCL';
import { EasyCLError } from '../../errors/EasyCLError';
import { roundUp } from '../../layout/arithmetic';
import { tokenize } from '../../source/preprocess/tokenize';
import { directiveOf, type LogicalLine, logicalLines } from '../../source/text/lines';
import { startJob } from '../common/Job';
import { asOperation, checkDefinition, type Operation, type OperationOptions, asStatement } from '../common/Operation';
import { OperationProgram } from '../common/OperationProgram';
import { bindValues, checkHasPointer, indexRangeOf, type ParameterList, readParameters } from '../common/parameters';
import type { Pass } from '../common/Pass';
import { cpuElementsPerItem, groupSize } from '../common/shapes';
import { overlapCopierFor } from './overlaps';
import template from './elementwise.cl?raw';

const KERNEL = 'easycl_elementwise';

const hasReturn = ({ code }: LogicalLine): boolean =>
  !directiveOf(code) && tokenize(code, { file: '', line: 0 }).some(({ text }) => text === 'return');
const returnError = (name: string): EasyCLError =>
  new EasyCLError('INVALID_VALUE', `${name}: return in the body would skip other elements too. Use continue.`);

/** Matches image and sampler parameters. OpenCL C cannot copy them into variables, and the body cannot change them. */
const OPAQUE = /\b(image\dd\w*_t|sampler_t|(__)?(read_only|write_only|read_write))\b/;

/**
 * Code that gives each element its own copies of the parameters. A work-item of the `cpu` shape runs the body many
 * times, and a change to a parameter must not reach the next element. Copying takes two steps, since `float a = a`
 * would read the new `a`.
 */
function parameterCopies({ parts, names }: ParameterList, isCopied: (at: number) => boolean): Record<string, string> {
  let saved = '';
  let copied = '';
  for (const [at, name] of names.entries()) {
    if (!isCopied(at)) continue;
    const type = parts[at]!.slice(0, -name.length).replace(/\b(__)?restrict(__)?\b/g, '');
    saved += `${type} easycl_saved${at} = ${name};`;
    copied += `${type} ${name} __attribute__((unused)) = easycl_saved${at};`;
  }
  return { 'saved params': saved, 'copied params': copied };
}

/**
 * Builds a function that runs the OpenCL C statements `body` once for each index `i` of its arrays. Arrays that the
 * body writes get the results. All arrays of a call must have the same length, except those declared `raw`.
 *
 * Elements must not depend on each other. Use `continue`, not `return`, to skip an element.
 *
 * @param params - The function's parameters in OpenCL C, with at least one pointer. Pointers are `global` by default.
 * @throws `BuildError` if the code does not compile.
 * @example
 * ```ts
 * const saxpy = elementwise(cl, 'float a, const float *x, float *y', 'y[i] += a * x[i]');
 * saxpy(2, x, y);
 * ```
 */
export function elementwise(
  cl: EasyCL,
  params: string,
  body: string,
  options: OperationOptions = {},
): Operation<InputArgument[]> {
  const { name, shape, preamble } = checkDefinition('elementwise', cl, options, []);
  const list = readParameters(name, params);
  checkHasPointer(name, list);
  const code = { preamble, params: list.text, body: asStatement(`${name}: the body`, body) };
  if (logicalLines(code.body).lines.some(hasReturn)) throw returnError(name);
  const block = cpuElementsPerItem(cl);
  const source = { template, values: { shape, block }, options: options.options, declarations: list.declarations };
  const build = (isCopied: (at: number) => boolean): OperationProgram => {
    const built = new OperationProgram(cl, name, { ...source, code: { ...code, ...parameterCopies(list, isCopied) } });
    built.kernel(KERNEL);
    return built;
  };
  let program: OperationProgram;
  try {
    program = build((at) => !OPAQUE.test(list.parts[at]!));
  } catch (error) {
    if (!(error instanceof BuildError) || shape === 'gpu') throw error;
    // Build without the copies. If the parameters have a mistake, this throws and reports it once instead of three
    // times. Otherwise a macro or typedef hid an image or a sampler, and the built kernel tells which parameters those
    // are.
    const withoutCopies = build(() => false);
    const kinds = withoutCopies.kernel(KERNEL).slots.map(({ parameter }) => parameter.kind);
    withoutCopies.dispose();
    program = build((at) => kinds[at] !== 'image' && kinds[at] !== 'sampler');
  }
  const kernel = program.kernel(KERNEL);
  if (kernel.description.summary.returns) {
    program.dispose();
    throw returnError(name);
  }
  const group = shape === 'cpu' ? 1 : program.allowedGroupSize(groupSize(cl, 0), KERNEL);
  const copyOverlapping = overlapCopierFor(kernel, list.names, code.body);

  return asOperation<InputArgument[], void>(name, program, startJob, (values, call) => {
    const { args, arrays } = bindValues(cl, kernel, list, values);
    const [start, end] = indexRangeOf(name, arrays, call);
    // Refuse a wrapper whose data is not on the device: its elements outside the range would come back as zeros.
    if (call.range)
      for (const each of args) if (each.kind === 'buffer') each.region.checkAndSettle(name).checkReadable(name);
    const items = shape === 'cpu' ? Math.ceil((end - start) / block) : roundUp(group, end - start);
    const run = (pass: Pass): void => pass.launch(kernel, [...copyOverlapping(pass, args), start, end], items, group);
    return { cl, name, options: call, arguments: args, programs: [program], run };
  });
}
