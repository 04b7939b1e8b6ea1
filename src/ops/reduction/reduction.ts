import type { InputArgument } from '../../easycl/arguments/Argument';
import type { EasyCL } from '../../easycl/EasyCL';
import type { HostArray, ScalarArrays } from '../../layout/elements';
import type { FieldValue, Struct, StructArray } from '../../layout/struct';
import type { TypeName } from '../../layout/types';
import type { CLArray } from '../../wrappers/CLArray';
import type { CLBuffer } from '../../wrappers/CLBuffer';
import { awaitJob, type CallOptions, type Job } from '../common/Job';
import type { PerOptions } from '../common/matrix';
import { checkDeclaredType, optionsFor, readMonoid } from '../common/monoid';
import { asOperation, checkDefinition, type Operation, type OperationOptions, statement } from '../common/Operation';
import { OperationProgram } from '../common/OperationProgram';
import { bindValues, checkHasPointer, indexesOf, readParameters } from '../common/parameters';
import type { Pass } from '../common/Pass';
import { foldOf } from './fold';
import { LineFold } from './LineFold';
import { linesFor, type OutOptions, RESULT_OPTIONS, type ResultOptions, resultsOf } from './results';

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

/** The array that holds values of the type `T`. A vector's lanes are elements of it. */
type ArrayOf<T> = T extends { readonly fields: infer F extends Struct['fields'] }
  ? StructArray<F>
  : {
      [Name in keyof ScalarArrays]: T extends `${Name}${number | ''}` ? ScalarArrays[Name] : never;
    }[keyof ScalarArrays];
type BesideAny<Values extends unknown[], R extends HostArray> = [Extract<Values[number], CLBuffer>] extends [never]
  ? R
  : CLArray<R>;

/** A `reduction` of each row or column. It gives a `CLArray` if any argument is a device buffer, and else a host array. */
interface LineReduction<R extends HostArray> extends Disposable {
  <Values extends InputArgument[]>(...values: Values): BesideAny<Values, R>;
  async<Values extends InputArgument[]>(...values: Values): Promise<BesideAny<Values, R>>;
  with<Out extends CLBuffer>(options: CallOptions & OutOptions<Out>): Operation<InputArgument[], Out>;
  with(options: CallOptions & Partial<PerOptions>): LineReduction<R>;
  dispose(): void;
}

/** A built `reduction`. Its `with` also takes `columns`, `per` and `out`. */
export interface Reduction<T> extends Operation<InputArgument[], FieldValue<T>> {
  with<Out extends CLBuffer>(options: CallOptions & OutOptions<Out>): Operation<InputArgument[], Out>;
  with(options: CallOptions & PerOptions): LineReduction<Extract<ArrayOf<T>, HostArray>>;
  with(options: CallOptions): Reduction<T>;
}

/** A function that folds its arrays into one value, or into one for each row or column. */
export function reduction<T extends TypeName | Pick<Struct, 'fields' | 'declaration'>>(
  cl: EasyCL,
  options: ReductionOptions<T>,
): Reduction<T> {
  const definition = checkDefinition('reduction', cl, options, ['type', 'params', 'map', 'combine', 'identity']);
  const { name, shape } = definition;
  const [monoid, list] = [readMonoid(cl, definition, options), readParameters(name, options.params)];
  checkHasPointer(name, list);
  const fold = foldOf(cl, shape, monoid, list, statement(`${name}: map`, options.map));
  const source = { ...fold.source, options: optionsFor(cl, monoid.type, options.options) };
  const program = new OperationProgram(cl, name, source);
  const kernel = fold.first(program);
  checkDeclaredType(program, `${name}: type`, kernel.slots.at(-1)!, monoid.type);
  // These are built only if a call needs them.
  const [row, column] = (['row', 'column'] as const).map((per) => {
    const lineFold = new LineFold(cl, shape, monoid.type, per);
    return { lineFold, program: new OperationProgram(cl, name, lineFold.source(source)) };
  });

  const jobFor = (values: InputArgument[], call: ResultOptions): Job<unknown> => {
    const { args, arrays } = bindValues(cl, kernel, list, values);
    const [start, end] = indexesOf(name, arrays, call);
    const lines = linesFor(name, call, [start, end]);
    if (!lines) {
      const run = (pass: Pass): (() => unknown) => fold.run(pass, program, args, start, end);
      return { cl, name, options: call, arguments: args, programs: [program], run };
    }
    const inputs = args.map((argument, at) => ({ argument, slot: kernel.slots[at]! }));
    const { array, output } = resultsOf(name, cl, lines, monoid.type, call.out, values, inputs);
    const chosen = (lines.per === 'row' ? row : column)!;
    const run = (pass: Pass): (() => unknown) => {
      chosen.lineFold.run(pass, chosen.program, args, lines, pass.place(output)[0]);
      return () => array;
    };
    return { cl, name, options: call, arguments: [...args, output.argument], programs: [chosen.program], run };
  };
  const more = { options: RESULT_OPTIONS, programs: [row!.program, column!.program] };
  return asOperation(name, program, awaitJob, jobFor, more) as Reduction<T>;
}
