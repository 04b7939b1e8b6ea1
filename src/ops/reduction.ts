import { submit } from '../commands/CLQueue';
import type { InputArgument } from '../easycl/arguments/Argument';
import type { CLKernel } from '../easycl/CLProgram';
import { checkEasyCL, type EasyCL } from '../easycl/EasyCL';
import { checkOptions } from '../errors/checks';
import { dataViewOf, readNumeric } from '../layout/scalars';
import type { FieldValue } from '../layout/struct';
import type { TypeName } from '../layout/types';
import {
  asOperation,
  buildOperation,
  fittedGroup,
  groupSize,
  type Operation,
  OPERATION_OPTIONS,
  type OperationOptions,
  shapeOf,
  statement,
  typeOf,
} from './build';
import { byName, commonLength, readParameters } from './parameters';
import { scratchBuffer } from './scratch';

export interface ReductionOptions<T extends TypeName = TypeName> extends OperationOptions {
  /** The result's type. */
  readonly type: T;
  readonly params: string;
  /** The value of element `i`. */
  readonly map: string;
  /** Joins `a` and `b`. It must be associative and commutative. */
  readonly combine: string;
  /** The value that `combine` leaves any other unchanged by. */
  readonly identity: string;
}

const CPU_LANES = 64;
/** How many values one accumulator takes in one pass. A float's rounding error grows with this. */
const DEPTH = 64;

/** A function that folds its arrays into one value. */
export function reduction<T extends TypeName>(
  cl: EasyCL,
  options: ReductionOptions<T>,
): Operation<(...values: InputArgument[]) => FieldValue<T>> {
  checkEasyCL('reduction', cl);
  checkOptions('reduction', options, ['type', 'params', 'map', 'combine', 'identity', ...OPERATION_OPTIONS]);
  const [type, list, shape] = [
    typeOf('reduction', options.type),
    readParameters('reduction', options.params),
    shapeOf(cl, options),
  ];
  const lanes = shape === 'cpu' ? CPU_LANES : groupSize(cl, type.size);
  const code = Object.fromEntries(
    (['map', 'combine', 'identity'] as const).map((key) => [key, statement(`reduction: ${key}`, options[key])]),
  );
  const values = { shape, lanes, depth: DEPTH, type: type.name, names: list.names.join(', ') };
  const kernels = buildOperation(cl, 'reduction.cl', values, { ...code, params: list.text }, options, [
    'easycl_reduction',
    'easycl_rest',
  ]);
  const [first, rest] = kernels as [CLKernel, CLKernel];
  const group = shape === 'cpu' ? 1 : fittedGroup(lanes, kernels);
  const block = (shape === 'cpu' ? lanes : group) * DEPTH;

  const call = (...given: InputArgument[]): FieldValue<T> => {
    const [named, length] = [byName('reduction', list, given), commonLength('reduction', first, given)];
    const total = new Uint8Array(new ArrayBuffer(type.size));
    submit(cl, 'reduction', undefined, (submission) => {
      const fold = (kernel: CLKernel, inputs: Record<string, InputArgument>, n: number): void => {
        // An empty input still runs one block, which gives the identity.
        const blocks = Math.max(1, Math.ceil(n / block));
        const totals = blocks === 1 ? total.buffer : scratchBuffer(cl, submission, type, blocks);
        kernel.args({ ...inputs, easycl_n: n, easycl_totals: totals }).runIn(submission, blocks * group, group);
        if (blocks > 1) fold(rest, { easycl_values: totals }, blocks);
      };
      fold(first, named, length);
    });
    return readNumeric(dataViewOf(total), 0, type) as FieldValue<T>;
  };
  return asOperation(call, kernels);
}
