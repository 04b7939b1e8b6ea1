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
/** The sums that a CPU's work-item keeps in its cache, where the matrix is transposed. */
const STRIP = 4096;
/** About how many elements of the matrix a CPU's work-item takes at least. */
const CHUNK = 16_384;
/** This many neighbours on a GPU read whole cache lines. */
const WARP = 32;
/** The depths that a GPU's work-item takes. */
const TURNS = 64;
/** Limits on the parts of a launch, and on the elements of all their results. */
const [MOST_PARTS, MOST_SUMS] = [1024, 2 ** 18];

/** How a launch is laid out. `share` is the kernel's last parameter. */
interface Layout {
  readonly span: number;
  readonly group: number;
  readonly rowsPerGroup: number;
  readonly share: number;
}

function cpuLayout({ m, k, transposeA }: Product): Layout {
  const run = transposeA ? STRIP : roundUp(4, Math.ceil(CHUNK / k));
  const span = transposeA ? Math.max(256, roundUp(4, Math.ceil(CHUNK / m))) : CHUNK;
  return { span, group: 1, rowsPerGroup: run, share: run };
}

function gpuLayout({ m, k, transposeA }: Product, group: number): Layout {
  const lanes = transposeA
    ? group / Math.min(group, WARP, powerOfTwoAtLeast(m))
    : Math.min(group, powerOfTwoAtLeast(k), k > WARP * TURNS ? group : WARP);
  return { span: lanes * TURNS, group, rowsPerGroup: (group / lanes) * LOADS_IN_FLIGHT, share: lanes };
}

/** For a product with one column. */
export function vectorPlan(cl: EasyCL, product: Product): Plan {
  const { shape, scalar, m, first, end, transposeA } = product;
  const most = groupSize(cl, LOADS_IN_FLIGHT * scalar.size);
  const values = { type: scalar.name, transposeA, strip: STRIP, rows: LOADS_IN_FLIGHT, group: most };
  const program = OperationProgram.of(cl, 'matmul', { template: TEMPLATES[shape], values });
  const start: Plan['start'] = (pass, a, b) => {
    const { span, group, rowsPerGroup, share } =
      shape === 'cpu' ? cpuLayout(product) : gpuLayout(product, program.fittedGroup(most, 'multiply'));
    const items = Math.ceil((end - first) / rowsPerGroup) * group;
    return {
      span,
      parts: Math.min(MOST_PARTS, Math.ceil(MOST_SUMS / m)),
      launch(common, from, to) {
        const global = [items, 1, Math.ceil((to - from) / span)];
        pass.launch(program.kernel('multiply'), [a, b, ...common, share], global, [group, 1, 1]);
      },
    };
  };
  return { program, start };
}
