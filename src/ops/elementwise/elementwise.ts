import type { InputArgument } from '../../easycl/arguments/Argument';
import { BuildError } from '../../easycl/build/BuildError';
import type { EasyCL } from '../../easycl/EasyCL';
import { EasyCLError } from '../../errors/EasyCLError';
import { roundUp } from '../../layout/arithmetic';
import { tokenize } from '../../source/preprocess/tokenize';
import { directiveOf, type LogicalLine, logicalLines } from '../../source/text/lines';
import { startJob } from '../common/Job';
import { asOperation, checkDefinition, type Operation, type OperationOptions, statement } from '../common/Operation';
import { OperationProgram } from '../common/OperationProgram';
import { bindValues, checkHasPointer, indexesOf, type ParameterList, readParameters } from '../common/parameters';
import type { Pass } from '../common/Pass';
import { cpuChunk, groupSize } from '../common/shapes';
import { overlapsOf } from './overlaps';
import template from './elementwise.cl?raw';

const KERNEL = 'easycl_elementwise';

const hasReturn = ({ code }: LogicalLine): boolean =>
  !directiveOf(code) && tokenize(code, { file: '', line: 0 }).some(({ text }) => text === 'return');
const returnError = (name: string): EasyCLError =>
  new EasyCLError('INVALID_VALUE', `${name}: return in the body would skip other elements too. Use continue.`);

/** Images and samplers, which no variable can hold and no code can change. */
const OPAQUE = /\b(image\dd\w*_t|sampler_t|(__)?(read_only|write_only|read_write))\b/;

/**
 * A work-item of the `cpu` shape takes many elements, and the body may change a parameter, so each element gets copies
 * that hide the parameters. It takes two steps, since `float a = a` would read the new variable.
 */
function parameterCopies({ parts, names }: ParameterList, isCopied: (at: number) => boolean): Record<string, string> {
  let [saved, copied] = ['', ''];
  for (const [at, name] of names.entries()) {
    if (!isCopied(at)) continue;
    const type = parts[at]!.slice(0, -name.length).replace(/\b(__)?restrict(__)?\b/g, '');
    saved += `${type} easycl_saved${at} = ${name};`;
    copied += `${type} ${name} __attribute__((unused)) = easycl_saved${at};`;
  }
  return { 'saved params': saved, 'copied params': copied };
}

/** A function that runs `body` for each index `i` of its arrays. Those that the body writes get the results. */
export function elementwise(
  cl: EasyCL,
  params: string,
  body: string,
  options: OperationOptions = {},
): Operation<InputArgument[]> {
  const { name, shape, preamble } = checkDefinition('elementwise', cl, options, []);
  const list = readParameters(name, params);
  checkHasPointer(name, list);
  const code = { preamble, params: list.text, body: statement(`${name}: the body`, body) };
  if (logicalLines(code.body).lines.some(hasReturn)) throw returnError(name);
  const block = cpuChunk(cl);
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
    // A build with no copies reports a mistake in the parameters only once, or shows an image that a macro or typedef hides.
    const bare = build(() => false);
    const kinds = bare.kernel(KERNEL).slots.map(({ parameter }) => parameter.kind);
    bare.dispose();
    program = build((at) => kinds[at] !== 'image' && kinds[at] !== 'sampler');
  }
  const kernel = program.kernel(KERNEL);
  if (kernel.description.summary.returns) {
    program.dispose();
    throw returnError(name);
  }
  const group = shape === 'cpu' ? 1 : program.fittedGroup(groupSize(cl, 0), KERNEL);
  const separate = overlapsOf(kernel, list.names, code.body);

  return asOperation<InputArgument[], void>(name, program, startJob, (values, call) => {
    const { args, arrays } = bindValues(cl, kernel, list, values);
    const [start, end] = indexesOf(name, arrays, call);
    // Outside the range, a wrapper that is not on the device would come back as zeros.
    if (call.range) for (const each of args) if (each.kind === 'buffer') each.region.current(name).checkReadable(name);
    const items = shape === 'cpu' ? Math.ceil((end - start) / block) : roundUp(group, end - start);
    const run = (pass: Pass): void => pass.launch(kernel, [...separate(pass, args), start, end], items, group);
    return { cl, name, options: call, arguments: args, programs: [program], run };
  });
}
