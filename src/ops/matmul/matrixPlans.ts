import type { EasyCL } from '../../easycl/EasyCL';
import { roundUp } from '../../layout/arithmetic';
import { OperationProgram } from '../common/OperationProgram';
import wideVectors from '../common/wideVectors.cl?raw';
import type { MatmulBlocking } from './blocking';
import panels from './panels.cl?raw';
import type { Plan, Product } from './Plan';
import store from './store.cl?raw';
import tiles from './tiles.cl?raw';

const TEMPLATES = { cpu: wideVectors + store + panels, gpu: store + tiles };
/** The number of depths (indexes along `k`) in one part. A panel this deep fits in a core's cache. */
const SPAN = 1024;
/**
 * The depths in one launch of the `gpu` shape, when `c` is large enough to need only one part. The limit keeps loops
 * short.
 */
const SINGLE_PART_SPAN = 8192;
/** The number of depths that one work-item copies into a panel. */
const PACKED_DEPTHS = 16;
/**
 * In the `cpu` shape, the rows plus columns of `c`, times the parts in a launch, stay below this so that the panels fit
 * the cache.
 */
const CPU_LINES = 512;
/** In the `gpu` shape, a launch takes as many parts as it needs to compute about this many sums. */
const GPU_RESULTS = 2 ** 18;

function programOf(cl: EasyCL, product: Product, blocking: MatmulBlocking): OperationProgram {
  const { shape, scalar, transposeA, transposeB } = product;
  const values = { type: scalar.name, ...blocking, transposeA, transposeB, packed: PACKED_DEPTHS };
  return OperationProgram.cached(cl, 'matmul', { template: TEMPLATES[shape], values });
}

/** The plan of the `cpu` shape. It copies the inputs into contiguous panels, and multiplies those (panels.cl). */
export function panelPlan(cl: EasyCL, product: Product, blocking: MatmulBlocking): Plan {
  const { scalar, m, n, k, first, end, transposeA, transposeB } = product;
  const { rows, across, width } = blocking;
  const program = programOf(cl, product, blocking);
  const start: Plan['start'] = (pass, a, b) => {
    const tilesDown = Math.ceil((end - first) / rows);
    const tilesAcross = Math.ceil(n / across / width);
    const columns = tilesAcross * across * width;
    const parts = Math.max(1, Math.floor(CPU_LINES / (m + columns)));
    const lineBytes = Math.min(k, parts * SPAN) * scalar.size;
    const left = transposeA ? pass.scratch(tilesDown * rows * lineBytes) : a;
    const right = pass.scratch(columns * lineBytes);
    return {
      span: SPAN,
      parts,
      launch(common, from, to) {
        const blocks = Math.ceil((to - from) / PACKED_DEPTHS);
        if (transposeA)
          pass.launch(program.kernel('packA'), [a, first, end, m, from, to, left], [tilesDown, blocks], [1, 1]);
        const stride = transposeB ? k : n;
        const items = transposeB ? [blocks, tilesAcross] : [tilesAcross, blocks];
        pass.launch(program.kernel('packB'), [b, 0, n, stride, from, to, right], items, [1, 1]);
        const global = [tilesDown, tilesAcross, Math.ceil((to - from) / SPAN)];
        pass.launch(program.kernel('multiply'), [left, right, ...common], global, [1, 1, 1]);
      },
    };
  };
  return { program, start };
}

/** The plan of the `gpu` shape. Square work-groups multiply tiles in local memory (tiles.cl). */
export function tilePlan(cl: EasyCL, product: Product, blocking: MatmulBlocking): Plan {
  const { m, n, first, end } = product;
  const { rows, across, width } = blocking;
  const program = programOf(cl, product, blocking);
  const start: Plan['start'] = (pass, a, b) => {
    const side = 2 ** Math.floor(Math.log2(program.allowedGroupSize(width ** 2, 'multiply')) / 2);
    const items = [Math.ceil(n / across), Math.ceil((end - first) / rows)].map((count) => roundUp(side, count));
    const parts = Math.max(1, Math.floor(GPU_RESULTS / (roundUp(side * rows, m) * roundUp(side * across, n))));
    const span = parts > 1 ? SPAN : SINGLE_PART_SPAN;
    return {
      span,
      parts,
      launch(common, from, to) {
        const global = [...items, Math.ceil((to - from) / span)];
        pass.launch(program.kernel('multiply'), [a, b, ...common], global, [side, side, 1]);
      },
    };
  };
  return { program, start };
}
