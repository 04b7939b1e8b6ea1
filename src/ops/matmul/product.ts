import type { EasyCL } from '../../easycl/EasyCL';
import { checkCount } from '../../errors/checks';
import { EasyCLError } from '../../errors/EasyCLError';
import { roundUp } from '../../layout/arithmetic';
import { checkCall, type Job, rangeOf, type ReadyMadeOptions } from '../common/Job';
import { checkApart, type Numbers, type Operand, operand, scalarOf, type WritableNumbers } from '../common/operands';
import { OperationProgram } from '../common/OperationProgram';
import type { Pass } from '../common/Pass';
import wideVectors from '../common/wideVectors.cl?raw';
import { blockingOf, type MatmulBlocking } from './blocking';
import panels from './panels.cl?raw';
import tiles from './tiles.cl?raw';

/** The rows of `c`, its columns, and the columns of `a`. */
export interface MatmulSizes {
  readonly m: number;
  readonly n: number;
  readonly k: number;
}

export interface MatmulOptions extends ReadyMadeOptions, MatmulSizes {}

const NAME = 'matmul';
/** The depths that one launch adds. It keeps a panel in a core's cache, and a work-item's loops short. */
const DEPTH = { cpu: 1024, gpu: 8192 };

/** @internal */
export function checkSizes(where: string, { m, n, k }: MatmulSizes, least = 0): MatmulSizes {
  const size = (name: string, value: number): number => checkCount(`${where}: ${name}`, value, least);
  return { m: size('m', m), n: size('n', n), k: size('k', k) };
}

function checkLength({ slot, length }: Operand, names: string, rows: number, columns: number): void {
  if (length === rows * columns) return;
  const message = `${slot.where}: has ${length} elements, but ${names} is ${rows} x ${columns}. Pass ${rows * columns}, or correct the sizes.`;
  throw new EasyCLError('INVALID_SIZE', message);
}

/** @internal `given` stands in for the device's own blocking. */
export function productJob(
  cl: EasyCL,
  arrays: readonly [Numbers, Numbers, WritableNumbers],
  options: MatmulOptions,
  given?: MatmulBlocking,
): Job {
  const shape = checkCall(NAME, cl, options, ['m', 'n', 'k']);
  const { m, n, k } = checkSizes(NAME, options);
  const typed = arrays.filter((array) => !Array.isArray(array));
  const scalar = scalarOf(NAME, cl, 'a', typed.find((array) => !Buffer.isBuffer(array)) ?? typed[0] ?? arrays[0]);
  if (scalar.name !== 'float' && scalar.name !== 'double')
    throw new EasyCLError(
      'ARGUMENT_TYPE',
      `${NAME}: got elements of ${scalar.name}. Pass arrays of float or of double.`,
    );
  const a = operand(NAME, cl, 'a', arrays[0], scalar, 'read');
  const b = operand(NAME, cl, 'b', arrays[1], scalar, 'read');
  const c = operand(NAME, cl, 'c', arrays[2], scalar, options.range ? 'write' : 'fill');
  checkLength(a, 'm x k', m, k);
  checkLength(b, 'k x n', k, n);
  checkLength(c, 'm x n', m, n);
  for (const input of [a, b]) checkApart(NAME, input, c);
  const [first, end] = rangeOf(NAME, options, m);

  const blocking = given ?? blockingOf(cl, shape, scalar);
  const { rows, width } = blocking;
  // A narrow product would spend its time on padding. A blocking that is being timed must run as it would be stored.
  const across = !given && shape === 'cpu' && n <= width ? 1 : blocking.across;
  const values = { type: scalar.name, shape, rows, across, width };
  const program = OperationProgram.of(cl, NAME, { template: shape === 'cpu' ? wideVectors + panels : tiles, values });

  const run = (pass: Pass): void => {
    if (first === end || n === 0) return;
    const [left, right, product] = pass.place(a, b, c);
    if (k === 0) return pass.zero(product, first * n * scalar.size, (end - first) * n * scalar.size);
    const multiply = program.kernel('multiply');
    const side = shape === 'cpu' ? 1 : 2 ** Math.floor(Math.log2(program.fittedGroup(width ** 2, 'multiply')) / 2);
    const [down, wide] = [Math.ceil((end - first) / rows), Math.ceil(n / across / (shape === 'cpu' ? width : 1))];
    const packed = shape === 'cpu' && pass.scratch(wide * across * width * Math.min(k, DEPTH.cpu) * scalar.size);
    const global = packed ? [down, wide] : [roundUp(side, wide), roundUp(side, down)];
    for (let from = 0; from < k; from += DEPTH[shape]) {
      const to = Math.min(k, from + DEPTH[shape]);
      if (packed) pass.launch(program.kernel('pack'), [right, n, from, to, packed], [wide, to - from], [1, 1]);
      pass.launch(multiply, [left, packed || right, product, first, end, n, k, from, to], global, [side, side]);
    }
  };
  return { cl, name: NAME, options, arguments: [a, b, c].map(({ argument }) => argument), programs: [program], run };
}
