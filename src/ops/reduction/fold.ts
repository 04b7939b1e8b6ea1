import type { EasyCL } from '../../easycl/EasyCL';
import type { DeviceKernel } from '../../easycl/launch/DeviceKernel';
import { numericLayout, readValue } from '../../layout/composites';
import { Struct } from '../../layout/struct';
import { type Monoid, MONOID } from '../common/monoid';
import type { OperationProgram, OperationSource } from '../common/OperationProgram';
import type { ParameterList } from '../common/parameters';
import type { Pass, PassValue } from '../common/Pass';
import { cpuChunk, gpuRun, groupSize, LOADS_IN_FLIGHT, type Shape } from '../common/shapes';
import template from './reduction.cl?raw';

/** How many values one accumulator takes. A float's rounding error grows with this. */
export const DEPTH = 64;
/** A work-item of the `cpu` shape folds up to this many blocks, as long as enough work-items are left for any CPU. */
const [MAX_ROUNDS, ENOUGH_ITEMS] = [16, 256];
export const [FIRST, REST] = ['easycl_reduction', 'easycl_rest'];

/** The kernels that fold the values of an expression into one, and the way to run them. */
export interface Fold {
  readonly source: OperationSource;
  /** The kernel that takes the user's parameters first. */
  first(program: OperationProgram): DeviceKernel;
  /** The function that it returns gives the total once the call has ended. */
  run(pass: Pass, program: OperationProgram, inputs: readonly PassValue[], start: number, end: number): () => unknown;
}

export function foldOf(
  cl: EasyCL,
  shape: Shape,
  { type, code, words }: Monoid,
  list: ParameterList,
  map: string,
): Fold {
  // Structs do not fit vector registers, and llvmpipe misreads private arrays of them.
  const cpuLanes = type instanceof Struct ? 1 : cpuChunk(cl) / DEPTH;
  const lanes = shape === 'cpu' ? cpuLanes : groupSize(cl, type.size);
  const cpuSpan = (n: number): number => {
    const rounds = cl.context.quirks.endsLongLoops ? 1 : Math.ceil(n / (lanes * DEPTH * ENOUGH_ITEMS)) || 1;
    return lanes * DEPTH * Math.min(rounds, MAX_ROUNDS);
  };
  const layout = type instanceof Struct ? type.layout : numericLayout(type);
  return {
    source: {
      template: MONOID + template,
      values: { shape, words, lanes, depth: DEPTH, loads: LOADS_IN_FLIGHT, names: list.names.join(', ') },
      code: { ...code, map, params: list.text },
      declarations: list.declarations,
    },
    first: (program) => program.kernel(FIRST),
    run(pass, program, inputs, start, end) {
      const group = shape === 'cpu' ? 1 : program.fittedGroup(lanes, FIRST, REST);
      for (let kernel = FIRST; ; kernel = REST) {
        // The totals of a first pass are few, so fewer passes matter more there than a full device.
        const run = kernel === FIRST ? gpuRun(cl, end - start, DEPTH) : DEPTH;
        const span = shape === 'cpu' ? cpuSpan(end - start) : group * run;
        // An empty input still runs one group, which gives the identity.
        const groups = Math.ceil((end - start) / span) || 1;
        const total = groups === 1 ? new DataView(new ArrayBuffer(type.size)) : undefined;
        const totals = total ?? pass.scratch(groups * type.size);
        pass.launch(program.kernel(kernel), [...inputs, start, end, span, totals], groups * group, group);
        if (total) return () => readValue(total, 0, layout);
        [inputs, start, end] = [[totals], 0, groups];
      }
    },
  };
}
