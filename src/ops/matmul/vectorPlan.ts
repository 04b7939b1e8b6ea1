import type { EasyCL } from '../../easycl/EasyCL';
import { powerOfTwoAtLeast, roundUp } from '../../layout/arithmetic';
import { OperationProgram } from '../common/OperationProgram';
import { groupSize, LOADS_IN_FLIGHT } from '../common/shapes';
import wideVectors from '../common/wideVectors.cl?raw';
import type { Plan, Product } from './Plan';
import store from './store.cl?raw';
import vectorCpu from './vectorCpu.cl?raw';
import vectorGpu from './vectorGpu.cl?raw';

const TEMPLATES = { cpu: wideVectors + store + vectorCpu, gpu: store + vectorGpu };
/**
 * For a transposed matrix, how many sums a work-item of the `cpu` shape accumulates at once. They must fit the cache.
 */
const STRIP = 4096;
/** Roughly the fewest matrix elements that a work-item of the `cpu` shape takes. */
const CHUNK = 16_384;
/** This many neighbouring work-items on a GPU read whole cache lines together. */
const WARP = 32;
/** The number of depths (indexes along `k`) that a work-item of the `gpu` shape takes. */
const DEPTHS_PER_ITEM = 64;
/** The most parts in one launch. */
const MAX_PARTS = 1024;
/** Roughly the most partial sums that all parts of one launch write. */
const MAX_SUMS = 2 ** 18;

/** How a launch divides its work. */
interface Layout {
  /** The number of depths in one part. */
  readonly span: number;
  /** The work-group size. */
  readonly group: number;
  readonly rowsPerGroup: number;
  /**
   * The kernel's last argument: the rows for each work-item (`cpu` shape), or the work-items that share a row (`gpu`
   * shape).
   */
  readonly lastArgument: number;
}

function cpuLayout({ m, k, transposeA }: Product): Layout {
  const rowsPerItem = transposeA ? STRIP : roundUp(4, Math.ceil(CHUNK / k));
  const span = transposeA ? Math.max(256, roundUp(4, Math.ceil(CHUNK / m))) : CHUNK;
  return { span, group: 1, rowsPerGroup: rowsPerItem, lastArgument: rowsPerItem };
}

function gpuLayout({ m, k, transposeA }: Product, group: number): Layout {
  const lanes = transposeA
    ? group / Math.min(group, WARP, powerOfTwoAtLeast(m))
    : Math.min(group, powerOfTwoAtLeast(k), k > WARP * DEPTHS_PER_ITEM ? group : WARP);
  return { span: lanes * DEPTHS_PER_ITEM, group, rowsPerGroup: (group / lanes) * LOADS_IN_FLIGHT, lastArgument: lanes };
}

/** The plan for a matrix times a column vector, where `n` is 1. */
export function vectorPlan(cl: EasyCL, product: Product): Plan {
  const { shape, scalar, m, first, end, transposeA } = product;
  const maxGroupSize = groupSize(cl, LOADS_IN_FLIGHT * scalar.size);
  const values = { type: scalar.name, transposeA, strip: STRIP, rows: LOADS_IN_FLIGHT, group: maxGroupSize };
  const program = OperationProgram.cached(cl, 'matmul', { template: TEMPLATES[shape], values });
  const start: Plan['start'] = (pass, a, b) => {
    const { span, group, rowsPerGroup, lastArgument } =
      shape === 'cpu' ? cpuLayout(product) : gpuLayout(product, program.allowedGroupSize(maxGroupSize, 'multiply'));
    const items = Math.ceil((end - first) / rowsPerGroup) * group;
    return {
      span,
      parts: Math.min(MAX_PARTS, Math.ceil(MAX_SUMS / m)),
      launch(common, from, to) {
        const global = [items, 1, Math.ceil((to - from) / span)];
        pass.launch(program.kernel('multiply'), [a, b, ...common, lastArgument], global, [group, 1, 1]);
      },
    };
  };
  return { program, start };
}
