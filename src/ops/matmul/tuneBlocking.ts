import type { EasyCL } from '../../easycl/EasyCL';
import type { TypedArray } from '../../layout/elements';
import type { Scalar } from '../../layout/types';
import { runSteps } from '../../opencl/slowCalls';
import { Reference } from '../../tuning/Reference';
import { search } from '../../tuning/search';
import type { Subject } from '../../tuning/subject';
import type { TuneOptions } from '../../tuning/types';
import type { CLBuffer } from '../../wrappers/CLBuffer';
import { runJob } from '../common/Job';
import type { Shape } from '../common/shapes';
import { blockingsFor, type MatmulBlocking, storeBlocking } from './blocking';
import { type MatmulSizes, productJob } from './product';

/**
 * The sample's rows of `a` and columns of `b` repeat with these periods, so that the host has few sums to compute.
 * Neither is a tile's side, so a kernel that mixes up tiles still gives a wrong result.
 */
const [ROWS, COLUMNS] = [7, 11];

/** A pseudo-random -2, -1, 1 or 2. Sums of small integers are exact, so the order of addition does not matter. */
const element = (line: number, depth: number): number =>
  [-2, -1, 1, 2][Math.imul(Math.imul(line + 1, 40_503) ^ depth, 2_654_435_761) >>> 30]!;

/** Sample matrices `a` and `b`, and their product computed on the host. */
function sampleProduct({ m, n, k }: MatmulSizes, { size }: Scalar): [TypedArray, TypedArray, TypedArray] {
  const matrix = (rows: number, columns: number, at: (row: number, column: number) => number): TypedArray =>
    new (size === 4 ? Float32Array : Float64Array)(rows * columns).map((_, i) =>
      at(Math.floor(i / columns), i % columns),
    );
  const sums = matrix(Math.min(m, ROWS), COLUMNS, (row, column) => {
    let sum = 0;
    for (let depth = 0; depth < k; depth++) sum += element(row, depth) * element(ROWS + column, depth);
    return sum;
  });
  return [
    matrix(m, k, (row, depth) => element(row % ROWS, depth)),
    matrix(k, n, (depth, column) => element(ROWS + (column % COLUMNS), depth)),
    matrix(m, n, (row, column) => Number(sums[(row % ROWS) * COLUMNS + (column % COLUMNS)])),
  ];
}

/**
 * The tuner normally builds a kernel for each variant. `productJob` builds its own kernels, so `borrow` passes none.
 */
const SUBJECT: Pick<Subject, 'name' | 'borrow'> = { name: 'matmul', borrow: (_, use) => use(undefined as never) };

/** Stores and returns the fastest blocking that gives the right product. */
export function tuneBlocking(cl: EasyCL, sizes: MatmulSizes, shape: Shape, scalar: Scalar): MatmulBlocking {
  const { m, n, k } = sizes;
  const buffers: CLBuffer<TypedArray>[] = [];
  try {
    // Allocate before computing the sample, so that sizes that are too large for the device are refused at once.
    for (const length of [m * k, k * n, m * n])
      buffers.push(cl.buffer<TypedArray>(scalar.size === 4 ? Float32Array : Float64Array, length));
    const [a, b, c] = buffers as [CLBuffer<TypedArray>, CLBuffer<TypedArray>, CLBuffer<TypedArray>];
    const [left, right, expected] = sampleProduct(sizes, scalar);
    a.write(left);
    b.write(right);
    c.fill(NaN);
    const blockings = blockingsFor(cl, shape, scalar);
    const variants = blockings.map((blocking) => ({ values: { blocking }, defines: {}, local: undefined }));
    const options: TuneOptions = {
      kernel: SUBJECT.name,
      launch: (_, { values }) =>
        runJob(productJob(cl, [a, b, c], { m, n, k, shape }, values.blocking as MatmulBlocking)),
      outputs: [c],
      reference: [expected],
      repeats: 3,
    };
    const { table } = runSteps(search(cl, SUBJECT as Subject, variants, options, () => new Reference(options)));
    const passed = table.flatMap(({ variant, time }) =>
      time === undefined ? [] : { variant: blockings[variant]!, time },
    );
    storeBlocking(cl, shape, scalar, passed);
    return passed[0]!.variant;
  } finally {
    for (const buffer of buffers) buffer.dispose();
  }
}
