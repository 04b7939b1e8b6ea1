// `scan` computes running totals (prefix sums) with the user's own operation. Scanner.ts launches the kernels of
// scan.cl; `filter` and the sorts use it too.

import type { InputArgument, OutputArgument } from '../../easycl/arguments/Argument';
import type { EasyCL } from '../../easycl/EasyCL';
import { warnOnce } from '../../errors/warnOnce';
import type { Struct } from '../../layout/struct';
import type { TypeName } from '../../layout/types';
import { rangeOf, startJob } from '../common/Job';
import { checkDeclaredType, buildOptionsFor, readMonoid } from '../common/monoid';
import { checkNoOverlap, commonLength, operandAt } from '../common/operands';
import { asOperation, checkDefinition, type Operation, type OperationOptions } from '../common/Operation';
import { OperationProgram } from '../common/OperationProgram';
import type { Pass } from '../common/Pass';
import { Scanner } from './Scanner';

/** The name of a scalar or vector type, or a `struct`. */
type ScanType = TypeName | Pick<Struct, 'fields' | 'declaration'>;

/** Defines a `scan`. `combine` and `identity` are OpenCL C. */
export interface ScanOptions<
  // With no type argument, existing programs both read `type` as a string and set it to a struct. Only `any` allows
  // both.
  // eslint-disable-next-line @typescript-eslint/no-explicit-any
  T extends ScanType = any,
> extends OperationOptions {
  /** The elements' type: a scalar or vector type's name, or a `struct` whose declaration is in the preamble. */
  readonly type: T;
  /**
   * An expression that combines an earlier value `a` with a later value `b`, such as `'a + b'`. It must be associative.
   */
  readonly combine: string;
  /** The neutral value of `combine`, such as `'0'` for a sum. */
  readonly identity: string;
  /**
   * If true, each result covers only the elements before it, so the first result is `identity`. The default is false.
   */
  readonly exclusive?: boolean;
}

/** The arguments of a scan. With no output, the input is overwritten. */
type ScanValues = [input: InputArgument, output?: OutputArgument];

/**
 * Builds a function that computes running totals: result `i` combines the elements from 0 to `i`. Call it with an input
 * and an output of the same length, or with one array to scan it in place.
 *
 * @throws `BuildError` if the code does not compile.
 * @example
 * ```ts
 * const x = Int32Array.of(1, 2, 3);
 * scan(cl, { type: 'int', combine: 'a + b', identity: '0' })(x); // x is [1, 3, 6]
 * ```
 */
export function scan(cl: EasyCL, options: ScanOptions<ScanType>): Operation<ScanValues> {
  const definition = checkDefinition('scan', cl, options, ['type', 'combine', 'identity', 'exclusive']);
  const { name, shape } = definition;
  const monoid = readMonoid(cl, definition, options);
  const settings = { options: buildOptionsFor(cl, monoid.type, options.options), declarations: ['input', 'output'] };
  const scanner = new Scanner(
    cl,
    shape,
    monoid,
    (source) => new OperationProgram(cl, name, { ...source, ...settings }),
  );
  const { program, slots } = scanner;
  const exclusive = Boolean(options.exclusive);
  checkDeclaredType(program, `${name}: type`, slots[0]!, monoid.type);

  return asOperation<ScanValues, void>(name, program, startJob, ([input, output = input, ...rest], call) => {
    // Only a warning, so that existing programs that pass extra arguments keep running.
    if ((rest as unknown[]).some((value) => value !== undefined)) {
      const message = `${name} takes an input and an output, and ignores further arguments. Give options through .with, as in ${name}.with({ range: [0, n] })(input, output).`;
      warnOnce(`extra in ${name}`, message, 'EASYCL_ARGUMENTS');
    }
    const from = operandAt(slots[0]!, cl, input, 'read');
    const to = operandAt(slots[1]!, cl, output, call.range ? 'write' : 'fill');
    const range = rangeOf(name, call, commonLength(name, [from, to]));
    checkNoOverlap(name, from, to, true);
    const run = (pass: Pass): void => {
      if (range[0] < range[1]) scanner.run(pass, ...pass.place(from, to), range, exclusive);
    };
    return { cl, name, options: call, arguments: [from.argument, to.argument], programs: [program], run };
  });
}
