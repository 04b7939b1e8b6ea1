import type { Memory } from '../../commands/Memory';
import type { EasyCL } from '../../easycl/EasyCL';
import { checkCount, invalid } from '../../errors/checks';
import { EasyCLError } from '../../errors/EasyCLError';
import { roundUp } from '../../layout/arithmetic';
import { checkCall, type Job, rangeOf, type ReadyMadeOptions } from '../common/Job';
import {
  checkNoOverlap,
  type Numbers,
  type Operand,
  operand,
  scalarOf,
  type WritableNumbers,
} from '../common/operands';
import type { Pass } from '../common/Pass';
import { blockingOf, type MatmulBlocking } from './blocking';
import { panelPlan, tilePlan } from './matrixPlans';
import type { Plan, Product } from './Plan';
import { vectorPlan } from './vectorPlan';

/** The sizes of a matrix product: `a` is `m` x `k`, `b` is `k` x `n`, and `c` is `m` x `n`. */
export interface MatmulSizes {
  /** The number of rows of `a` and of `c`. */
  readonly m: number;
  /** The number of columns of `b` and of `c`. */
  readonly n: number;
  /** The number of columns of `a`, and of rows of `b`. */
  readonly k: number;
}

/** Options of `matmul`. The sizes are required. */
export interface MatmulOptions extends ReadyMadeOptions, MatmulSizes {
  /** If true, `a` is stored transposed, as `k` x `m`. The default is false. */
  readonly transposeA?: boolean;
  /** If true, `b` is stored transposed, as `n` x `k`. The default is false. */
  readonly transposeB?: boolean;
  /** The factor for the product of `a` and `b`. The default is 1. */
  readonly alpha?: number;
  /**
   * The factor for the old contents of `c`, which are added to the product. The default, 0, ignores them, even if they
   * are NaN.
   */
  readonly beta?: number;
}

const NAME = 'matmul';
/** The work-group size of the kernel `addParts`. */
const ADD_PARTS_GROUP_SIZE = 64;

/** @internal */
export function checkSizes(where: string, { m, n, k }: MatmulSizes, minimum = 0): MatmulSizes {
  const size = (name: string, value: number): number => checkCount(`${where}: ${name}`, value, minimum);
  return { m: size('m', m), n: size('n', n), k: size('k', k) };
}

function checkLength({ slot, length }: Operand, names: string, rows: number, columns: number): void {
  if (length === rows * columns) return;
  const message = `${slot.where}: has ${length} elements, but ${names} is ${rows} x ${columns}. Pass ${rows * columns}, or correct the sizes.`;
  throw new EasyCLError('INVALID_SIZE', message);
}

function checkTypeOf<T>(name: string, value: T, type: 'number' | 'boolean'): T {
  if (typeof value === type) return value;
  throw invalid(`${NAME}: ${name}`, type === 'number' ? 'a number' : 'true or false', value);
}

/**
 * Restates a product with a vector as a matrix times a column. A row times `b` equals the transpose of `b` times a
 * column, and a vector is stored the same way whether it is a row or a column.
 */
function asMatrixTimesColumn(product: Product): Product {
  const { m, n, transposeA, transposeB } = product;
  if (n === 1) return { ...product, transposeA: transposeA && m > 1 };
  return { ...product, m: n, n: 1, first: 0, end: n, transposeA: !transposeB };
}

function matrixPlan(cl: EasyCL, product: Product, trialBlocking?: MatmulBlocking): Plan {
  const blocking = trialBlocking ?? blockingOf(cl, product.shape, product.scalar);
  if (product.shape === 'gpu') return tilePlan(cl, product, blocking);
  // If one vector covers a row of c, wider blocks would only compute padding. A blocking that is being tuned is used
  // unchanged.
  return panelPlan(cl, product, !trialBlocking && product.n <= blocking.width ? { ...blocking, across: 1 } : blocking);
}

/**
 * Queues launches until all of `k` is covered. With several parts, each sums into its own matrix, and `addParts` adds
 * those up.
 */
function multiply(
  pass: Pass,
  plan: Plan,
  { scalar, m, n, k, first, end }: Product,
  [a, b, c]: readonly [Memory, Memory, Memory],
  alpha: number,
  beta: number,
): void {
  const launcher = plan.start(pass, a, b);
  const { span } = launcher;
  const parts = Math.min(launcher.parts, Math.ceil(k / span));
  const sums = parts === 1 ? c : pass.scratch(parts * m * n * scalar.size);
  for (let from = 0; from < k; from += parts * span) {
    const to = Math.min(k, from + parts * span);
    // The kernel's alpha and beta. Launches after the first add to the sums that are already there.
    const factors = parts === 1 ? [alpha, from > 0 ? 1 : beta] : [1, from > 0 ? 1 : 0];
    launcher.launch([sums, first, end, m, n, k, from, to, span, ...factors], from, to);
  }
  if (parts === 1) return;
  const group = plan.program.allowedGroupSize(ADD_PARTS_GROUP_SIZE, 'addParts');
  const values = [sums, parts, m * n, c, first * n, end * n, k === 0 ? 0 : alpha, beta];
  pass.launch(plan.program.kernel('addParts'), values, roundUp(group, (end - first) * n), group);
}

/** @internal The job of one call of `matmul`. The tuner passes `trialBlocking` to override the device's blocking. */
export function productJob(
  cl: EasyCL,
  arrays: readonly [Numbers, Numbers, WritableNumbers],
  options: MatmulOptions,
  trialBlocking?: MatmulBlocking,
): Job {
  const shape = checkCall(NAME, cl, options, ['m', 'n', 'k', 'transposeA', 'transposeB', 'alpha', 'beta']);
  const { m, n, k } = checkSizes(NAME, options);
  const alpha = checkTypeOf('alpha', options.alpha ?? 1, 'number');
  const beta = checkTypeOf('beta', options.beta ?? 0, 'number');
  const transposeA = checkTypeOf('transposeA', options.transposeA ?? false, 'boolean');
  const transposeB = checkTypeOf('transposeB', options.transposeB ?? false, 'boolean');
  // The element type comes from the first array that has one. A Node Buffer counts last, since it may be raw bytes.
  const typed = arrays.filter((array) => !Array.isArray(array));
  const scalar = scalarOf(NAME, cl, 'a', typed.find((array) => !Buffer.isBuffer(array)) ?? typed[0] ?? arrays[0]);
  if (scalar.name !== 'float' && scalar.name !== 'double')
    throw new EasyCLError(
      'ARGUMENT_TYPE',
      `${NAME}: got elements of ${scalar.name}. Pass arrays of float or of double.`,
    );
  const a = operand(NAME, cl, 'a', arrays[0], scalar, 'read');
  const b = operand(NAME, cl, 'b', arrays[1], scalar, 'read');
  const overwriteRole = options.range ? 'write' : 'fill';
  const c = operand(NAME, cl, 'c', arrays[2], scalar, beta === 0 ? overwriteRole : 'update');
  checkLength(a, 'm x k', m, k);
  checkLength(b, 'k x n', k, n);
  checkLength(c, 'm x n', m, n);
  for (const input of [a, b]) checkNoOverlap(NAME, input, c);
  const [first, end] = rangeOf(NAME, options, m);

  const requested = { shape, scalar, m, n, k, first, end, transposeA, transposeB };
  // If k is 1 there is nothing to add up, and the matrix kernels write c faster than the vector kernels.
  const hasVector = !trialBlocking && k > 1 && (m === 1 || n === 1);
  const product = hasVector ? asMatrixTimesColumn(requested) : requested;
  const plan = hasVector ? vectorPlan(cl, product) : matrixPlan(cl, product, trialBlocking);

  const run = (pass: Pass): void => {
    if (first === end || n === 0) return;
    const [left, right, result] = pass.place(a, b, c);
    // For a row times a matrix, asMatrixTimesColumn has swapped the operands.
    const inputs = product.n === n ? ([left, right] as const) : ([right, left] as const);
    multiply(pass, plan, product, [...inputs, result], alpha, beta);
  };
  return {
    cl,
    name: NAME,
    options,
    arguments: [a, b, c].map(({ argument }) => argument),
    programs: [plan.program],
    run,
  };
}
