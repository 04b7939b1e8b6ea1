import type { InputArgument } from '../easycl/arguments/Argument';
import type { CLKernel } from '../easycl/CLProgram';
import { checkEasyCL, type EasyCL } from '../easycl/EasyCL';
import { checkOptions } from '../errors/checks';
import { EasyCLError } from '../errors/EasyCLError';
import { roundUp } from '../layout/arithmetic';
import { tokenize } from '../source/preprocess/tokenize';
import { directiveOf, type LogicalLine, logicalLines } from '../source/text/lines';
import {
  asOperation,
  buildOperation,
  fittedGroup,
  groupSize,
  type Operation,
  OPERATION_OPTIONS,
  type OperationOptions,
  shapeOf,
  statement,
} from './build';
import { byName, commonLength, readParameters } from './parameters';

const CPU_BLOCK = 4096;

const hasReturn = ({ code }: LogicalLine): boolean =>
  !directiveOf(code) && tokenize(code, { file: '', line: 0 }).some(({ text }) => text === 'return');
const returnError = (): EasyCLError =>
  new EasyCLError('INVALID_VALUE', 'elementwise: return in the body would skip other elements too. Use continue.');

/** A function that runs `body` for each index `i` of its arrays. Those that the body writes get the results. */
export function elementwise(
  cl: EasyCL,
  params: string,
  body: string,
  options: OperationOptions = {},
): Operation<(...values: InputArgument[]) => void> {
  checkEasyCL('elementwise', cl);
  checkOptions('elementwise', options, OPERATION_OPTIONS);
  const [list, shape] = [readParameters('elementwise', params), shapeOf(cl, options)];
  const code = { params: list.text, body: statement('elementwise: the body', body) };
  if (logicalLines(code.body).lines.some(hasReturn)) throw returnError();
  const [kernel] = buildOperation(cl, 'elementwise.cl', { shape, block: CPU_BLOCK }, code, options, [
    'easycl_elementwise',
  ]) as [CLKernel];
  if (kernel.summary.returns) {
    kernel.dispose();
    throw returnError();
  }
  const group = shape === 'cpu' ? 1 : fittedGroup(groupSize(cl, 0), [kernel]);

  const call = (...values: InputArgument[]): void => {
    const named = byName('elementwise', list, values);
    const n = commonLength('elementwise', kernel, values);
    const items = shape === 'cpu' ? Math.ceil(n / CPU_BLOCK) : roundUp(group, n);
    kernel.args({ ...named, easycl_n: n }).run1d(items, group);
  };
  return asOperation(call, [kernel]);
}
