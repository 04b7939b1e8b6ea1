import type { EasyCL } from '../../easycl/EasyCL';
import type { DeviceKernel } from '../../easycl/launch/DeviceKernel';
import { numericLayout, readValue } from '../../layout/composites';
import { Struct } from '../../layout/struct';
import { type Monoid, MONOID_TEMPLATE } from '../common/monoid';
import type { OperationProgram, OperationSource } from '../common/OperationProgram';
import type { ParameterList } from '../common/parameters';
import type { Pass, PassValue } from '../common/Pass';
import { cpuElementsPerItem, gpuElementsPerItem, groupSize, LOADS_IN_FLIGHT, type Shape } from '../common/shapes';
import template from './reduction.cl?raw';

/** The most values that one accumulator takes. A floating-point sum's rounding error grows with this. */
export const ACCUMULATOR_LIMIT = 64;
/**
 * A work-item of the `cpu` shape reduces up to this many blocks, where a block is one full load for each accumulator.
 */
const MAX_ROUNDS = 16;
/** This many work-items keep any CPU busy. Only beyond that does a work-item take several blocks. */
const ENOUGH_ITEMS = 256;
/** The kernel that reads the user's arrays, and leaves one total for each work-group. */
export const FIRST_KERNEL = 'easycl_reduction';
/** The kernel that reduces the totals of the launch before it. */
export const TOTALS_KERNEL = 'easycl_rest';

/** Reduces the values of an expression to one total: the source of the kernels, and the code that launches them. */
export interface Fold {
  readonly source: OperationSource;
  /** The kernel whose leading parameters are the user's. */
  firstKernel(program: OperationProgram): DeviceKernel;
  /** Queues the launches. Returns a function that gives the total once the call has finished. */
  run(pass: Pass, program: OperationProgram, inputs: readonly PassValue[], start: number, end: number): () => unknown;
}

/** `map` is the expression for the value at the index `i`, in terms of the parameters in `list`. */
export function foldOf(
  cl: EasyCL,
  shape: Shape,
  { type, code, words }: Monoid,
  list: ParameterList,
  map: string,
): Fold {
  // A lane is one of several independent accumulators. Structs get only one on a CPU: they do not fit vector registers,
  // and llvmpipe misreads private arrays of them.
  const cpuLanes = type instanceof Struct ? 1 : cpuElementsPerItem(cl) / ACCUMULATOR_LIMIT;
  const lanes = shape === 'cpu' ? cpuLanes : groupSize(cl, type.size);
  // A span is the number of elements that one work-group reduces.
  const cpuSpan = (n: number): number => {
    const rounds = cl.context.quirks.truncatesLongLoops
      ? 1
      : Math.ceil(n / (lanes * ACCUMULATOR_LIMIT * ENOUGH_ITEMS)) || 1;
    return lanes * ACCUMULATOR_LIMIT * Math.min(rounds, MAX_ROUNDS);
  };
  const layout = type instanceof Struct ? type.layout : numericLayout(type);
  return {
    source: {
      template: MONOID_TEMPLATE + template,
      values: { shape, words, lanes, depth: ACCUMULATOR_LIMIT, loads: LOADS_IN_FLIGHT, names: list.names.join(', ') },
      code: { ...code, map, params: list.text },
      declarations: list.declarations,
    },
    firstKernel: (program) => program.kernel(FIRST_KERNEL),
    run(pass, program, inputs, start, end) {
      const group = shape === 'cpu' ? 1 : program.allowedGroupSize(lanes, FIRST_KERNEL, TOTALS_KERNEL);
      for (let kernel = FIRST_KERNEL; ; kernel = TOTALS_KERNEL) {
        // Later launches have few values, so having fewer launches matters more there than keeping the device busy.
        const perItem =
          kernel === FIRST_KERNEL ? gpuElementsPerItem(cl, end - start, ACCUMULATOR_LIMIT) : ACCUMULATOR_LIMIT;
        const span = shape === 'cpu' ? cpuSpan(end - start) : group * perItem;
        // An empty input still runs one group, which gives the identity.
        const groups = Math.ceil((end - start) / span) || 1;
        const total = groups === 1 ? new DataView(new ArrayBuffer(type.size)) : undefined;
        const totals = total ?? pass.scratch(groups * type.size);
        pass.launch(program.kernel(kernel), [...inputs, start, end, span, totals], groups * group, group);
        if (total) return () => readValue(total, 0, layout);
        inputs = [totals];
        start = 0;
        end = groups;
      }
    },
  };
}
