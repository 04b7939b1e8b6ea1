import type { InputArgument } from '../../easycl/arguments/Argument';
import type { EasyCL } from '../../easycl/EasyCL';
import type { FieldValue, Struct } from '../../layout/struct';
import type { TypeName } from '../../layout/types';
import { awaitJob, type CallOptions, type Job } from '../common/Job';
import { checkDeclaredType, optionsFor, readMonoid } from '../common/monoid';
import { asOperation, checkDefinition, type Operation, type OperationOptions, statement } from '../common/Operation';
import { OperationProgram } from '../common/OperationProgram';
import { bindValues, checkHasPointer, indexesOf, readParameters } from '../common/parameters';
import type { Pass } from '../common/Pass';
import { foldOf } from './fold';

export interface ReductionOptions<
  T extends TypeName | Pick<Struct, 'fields' | 'declaration'> = TypeName,
> extends OperationOptions {
  /** The result's type. A struct must be declared in the preamble. */
  readonly type: T;
  readonly params: string;
  /** The value of element `i`. */
  readonly map: string;
  /** Joins `a` and `b`. It must be associative and commutative. */
  readonly combine: string;
  /** The value that `combine` leaves any other unchanged by. */
  readonly identity: string;
}

/** A function that folds its arrays into one value. */
export function reduction<T extends TypeName | Pick<Struct, 'fields' | 'declaration'>>(
  cl: EasyCL,
  options: ReductionOptions<T>,
): Operation<InputArgument[], FieldValue<T>> {
  const definition = checkDefinition('reduction', cl, options, ['type', 'params', 'map', 'combine', 'identity']);
  const { name, shape } = definition;
  const [monoid, list] = [readMonoid(cl, definition, options), readParameters(name, options.params)];
  checkHasPointer(name, list);
  const fold = foldOf(cl, shape, monoid, list, statement(`${name}: map`, options.map));
  const program = new OperationProgram(cl, name, {
    ...fold.source,
    options: optionsFor(cl, monoid.type, options.options),
  });
  const kernel = fold.first(program);
  checkDeclaredType(program, `${name}: type`, kernel.slots.at(-1)!, monoid.type);

  const jobFor = (values: InputArgument[], call: CallOptions): Job<unknown> => {
    const { args, arrays } = bindValues(cl, kernel, list, values);
    const [start, end] = indexesOf(name, arrays, call);
    const run = (pass: Pass): (() => unknown) => fold.run(pass, program, args, start, end);
    return { cl, name, options: call, arguments: args, programs: [program], run };
  };
  return asOperation(name, program, awaitJob, jobFor) as Operation<InputArgument[], FieldValue<T>>;
}
