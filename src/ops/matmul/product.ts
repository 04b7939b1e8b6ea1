import type { Memory } from '../../commands/Memory';
import type { EasyCL } from '../../easycl/EasyCL';
import { checkCount, invalid } from '../../errors/checks';
import { EasyCLError } from '../../errors/EasyCLError';
import { roundUp } from '../../layout/arithmetic';
import { checkCall, type Job, rangeOf, type ReadyMadeOptions } from '../common/Job';
import { checkApart, type Numbers, type Operand, operand, scalarOf, type WritableNumbers } from '../common/operands';
import type { Pass } from '../common/Pass';
import { blockingOf, type MatmulBlocking } from './blocking';
import { panelPlan, tilePlan } from './matrixPlans';
import type { Plan, Product } from './Plan';
import { vectorPlan } from './vectorPlan';

/** The rows of `c`, its columns, and the columns of `a`. */
export interface MatmulSizes {
  readonly m: number;
  readonly n: number;
  readonly k: number;
}

export interface MatmulOptions extends ReadyMadeOptions, MatmulSizes {
  /** `a` is stored as `k` x `m`. */
  readonly transposeA?: boolean;
  /** `b` is stored as `n` x `k`. */
  readonly transposeB?: boolean;
  /** What the product is multiplied by: 1 unless given. */
  readonly alpha?: number;
  /** How much of `c` is added to the product. 0, the default, ignores what `c` held, NaN too. */
  readonly beta?: number;
}

const NAME = 'matmul';
/** The work-items of a group that adds parts. */
const GROUP = 64;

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

function checkTypeOf<T>(name: string, value: T, type: 'number' | 'boolean'): T {
  if (typeof value === type) return value;
  throw invalid(`${NAME}: ${name}`, type === 'number' ? 'a number' : 'true or false', value);
}

/** A row times a matrix is the matrix's transpose times a column. A vector is stored as its own transpose is. */
function withOneColumn(product: Product): Product {
  const { m, n, transposeA, transposeB } = product;
  if (n === 1) return { ...product, transposeA: transposeA && m > 1 };
  return { ...product, m: n, n: 1, first: 0, end: n, transposeA: !transposeB };
}

function matrixPlan(cl: EasyCL, product: Product, given?: MatmulBlocking): Plan {
  const blocking = given ?? blockingOf(cl, product.shape, product.scalar);
  if (product.shape === 'gpu') return tilePlan(cl, product, blocking);
  // A narrow product would spend its time on padding. A blocking that is being timed must run as it would be stored.
  return panelPlan(cl, product, !given && product.n <= blocking.width ? { ...blocking, across: 1 } : blocking);
}

/** Queues the launches, each for as many depths as the plan takes at once. */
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
    const factors = parts === 1 ? [alpha, from > 0 ? 1 : beta] : [1, from > 0 ? 1 : 0];
    launcher.launch([sums, first, end, m, n, k, from, to, span, ...factors], from, to);
  }
  if (parts === 1) return;
  const group = plan.program.fittedGroup(GROUP, 'addParts');
  const values = [sums, parts, m * n, c, first * n, end * n, k === 0 ? 0 : alpha, beta];
  pass.launch(plan.program.kernel('addParts'), values, roundUp(group, (end - first) * n), group);
}

/** @internal `given` stands in for the device's own blocking. */
export function productJob(
  cl: EasyCL,
  arrays: readonly [Numbers, Numbers, WritableNumbers],
  options: MatmulOptions,
  given?: MatmulBlocking,
): Job {
  const shape = checkCall(NAME, cl, options, ['m', 'n', 'k', 'transposeA', 'transposeB', 'alpha', 'beta']);
  const { m, n, k } = checkSizes(NAME, options);
  const alpha = checkTypeOf('alpha', options.alpha ?? 1, 'number');
  const beta = checkTypeOf('beta', options.beta ?? 0, 'number');
  const transposeA = checkTypeOf('transposeA', options.transposeA ?? false, 'boolean');
  const transposeB = checkTypeOf('transposeB', options.transposeB ?? false, 'boolean');
  const typed = arrays.filter((array) => !Array.isArray(array));
  const scalar = scalarOf(NAME, cl, 'a', typed.find((array) => !Buffer.isBuffer(array)) ?? typed[0] ?? arrays[0]);
  if (scalar.name !== 'float' && scalar.name !== 'double')
    throw new EasyCLError(
      'ARGUMENT_TYPE',
      `${NAME}: got elements of ${scalar.name}. Pass arrays of float or of double.`,
    );
  const a = operand(NAME, cl, 'a', arrays[0], scalar, 'read');
  const b = operand(NAME, cl, 'b', arrays[1], scalar, 'read');
  const c = operand(NAME, cl, 'c', arrays[2], scalar, beta !== 0 ? 'update' : options.range ? 'write' : 'fill');
  checkLength(a, 'm x k', m, k);
  checkLength(b, 'k x n', k, n);
  checkLength(c, 'm x n', m, n);
  for (const input of [a, b]) checkApart(NAME, input, c);
  const [first, end] = rangeOf(NAME, options, m);

  const asked = { shape, scalar, m, n, k, first, end, transposeA, transposeB };
  // With one depth there is nothing to add up, and the tiles write c fastest.
  const hasVector = !given && k > 1 && (m === 1 || n === 1);
  const product = hasVector ? withOneColumn(asked) : asked;
  const plan = hasVector ? vectorPlan(cl, product) : matrixPlan(cl, product, given);

  const run = (pass: Pass): void => {
    if (first === end || n === 0) return;
    const [left, right, result] = pass.place(a, b, c);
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
