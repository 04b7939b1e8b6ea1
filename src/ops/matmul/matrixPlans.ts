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
/** The depths of one part. It keeps a panel in a core's cache. */
const SPAN = 1024;
/** The depths that a GPU takes at once if it needs no parts. It keeps a work-item's loops short. */
const WHOLE_SPAN = 8192;
/** The depths that a work-item packs. */
const PACKED = 16;
/** A CPU takes as many parts as have this many rows and columns together, so that their panels stay in its cache. */
const CPU_LINES = 512;
/** A GPU takes as many parts as have this many results together. */
const GPU_RESULTS = 2 ** 18;

function programOf(cl: EasyCL, product: Product, blocking: MatmulBlocking): OperationProgram {
  const { shape, scalar, transposeA, transposeB } = product;
  const values = { type: scalar.name, ...blocking, transposeA, transposeB, packed: PACKED };
  return OperationProgram.of(cl, 'matmul', { template: TEMPLATES[shape], values });
}

/** The `cpu` shape. */
export function panelPlan(cl: EasyCL, product: Product, blocking: MatmulBlocking): Plan {
  const { scalar, m, n, k, first, end, transposeA, transposeB } = product;
  const { rows, across, width } = blocking;
  const program = programOf(cl, product, blocking);
  const start: Plan['start'] = (pass, a, b) => {
    const [down, wide] = [Math.ceil((end - first) / rows), Math.ceil(n / across / width)];
    const columns = wide * across * width;
    const parts = Math.max(1, Math.floor(CPU_LINES / (m + columns)));
    const lineBytes = Math.min(k, parts * SPAN) * scalar.size;
    const [left, right] = [transposeA ? pass.scratch(down * rows * lineBytes) : a, pass.scratch(columns * lineBytes)];
    return {
      span: SPAN,
      parts,
      launch(common, from, to) {
        const blocks = Math.ceil((to - from) / PACKED);
        if (transposeA)
          pass.launch(program.kernel('packA'), [a, first, end, m, from, to, left], [down, blocks], [1, 1]);
        const [stride, items] = transposeB ? [k, [blocks, wide]] : [n, [wide, blocks]];
        pass.launch(program.kernel('packB'), [b, 0, n, stride, from, to, right], items, [1, 1]);
        const global = [down, wide, Math.ceil((to - from) / SPAN)];
        pass.launch(program.kernel('multiply'), [left, right, ...common], global, [1, 1, 1]);
      },
    };
  };
  return { program, start };
}

/** The `gpu` shape. */
export function tilePlan(cl: EasyCL, product: Product, blocking: MatmulBlocking): Plan {
  const { m, n, first, end } = product;
  const { rows, across, width } = blocking;
  const program = programOf(cl, product, blocking);
  const start: Plan['start'] = (pass, a, b) => {
    const side = 2 ** Math.floor(Math.log2(program.fittedGroup(width ** 2, 'multiply')) / 2);
    const items = [Math.ceil(n / across), Math.ceil((end - first) / rows)].map((count) => roundUp(side, count));
    const parts = Math.max(1, Math.floor(GPU_RESULTS / (roundUp(side * rows, m) * roundUp(side * across, n))));
    const span = parts > 1 ? SPAN : WHOLE_SPAN;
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
