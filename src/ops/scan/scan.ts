import type { InputArgument, OutputArgument } from '../../easycl/arguments/Argument';
import type { EasyCL } from '../../easycl/EasyCL';
import { warnOnce } from '../../errors/warnOnce';
import type { Struct } from '../../layout/struct';
import type { TypeName } from '../../layout/types';
import { rangeOf, startJob } from '../common/Job';
import { checkDeclaredType, optionsFor, readMonoid } from '../common/monoid';
import { checkApart, commonLength, operandAt } from '../common/operands';
import { asOperation, checkDefinition, type Operation, type OperationOptions } from '../common/Operation';
import { OperationProgram } from '../common/OperationProgram';
import type { Pass } from '../common/Pass';
import { Scanner } from './Scanner';

type ScanType = TypeName | Pick<Struct, 'fields' | 'declaration'>;

// Programs both read a plain ScanOptions' type as a string and give it a struct, and only `any` allows the two.
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export interface ScanOptions<T extends ScanType = any> extends OperationOptions {
  /** The elements' type. A struct must be declared in the preamble. */
  readonly type: T;
  /** Joins an earlier value `a` and a later one `b`. It must be associative. */
  readonly combine: string;
  readonly identity: string;
  /** Whether each result leaves its own element out. */
  readonly exclusive?: boolean;
}

type ScanValues = [input: InputArgument, output?: OutputArgument];

/** A function that gives each element the fold of all elements up to it: in `output`, or over `input` if there is none. */
export function scan(cl: EasyCL, options: ScanOptions<ScanType>): Operation<ScanValues> {
  const definition = checkDefinition('scan', cl, options, ['type', 'combine', 'identity', 'exclusive']);
  const { name, shape } = definition;
  const monoid = readMonoid(cl, definition, options);
  const own = { options: optionsFor(cl, monoid.type, options.options), declarations: ['input', 'output'] };
  const scanner = new Scanner(cl, shape, monoid, (source) => new OperationProgram(cl, name, { ...source, ...own }));
  const { program, slots } = scanner;
  const exclusive = Boolean(options.exclusive);
  checkDeclaredType(program, `${name}: type`, slots[0]!, monoid.type);

  return asOperation<ScanValues, void>(name, program, startJob, ([input, output = input, ...rest], call) => {
    // Not an error, since programs that pass more have always run.
    if ((rest as unknown[]).some((value) => value !== undefined)) {
      const message = `${name} takes an input and an output, and ignores further arguments. Give options through .with, as in ${name}.with({ range: [0, n] })(input, output).`;
      warnOnce(`extra in ${name}`, message, 'EASYCL_ARGUMENTS');
    }
    const from = operandAt(slots[0]!, cl, input, 'read');
    const to = operandAt(slots[1]!, cl, output, call.range ? 'write' : 'fill');
    const range = rangeOf(name, call, commonLength(name, [from, to]));
    checkApart(name, from, to, true);
    const run = (pass: Pass): void => {
      if (range[0] < range[1]) scanner.run(pass, ...pass.place(from, to), range, exclusive);
    };
    return { cl, name, options: call, arguments: [from.argument, to.argument], programs: [program], run };
  });
}
