import type { InputArgument, OutputArgument } from '../../easycl/arguments/Argument';
import type { EasyCL } from '../../easycl/EasyCL';
import { EasyCLError } from '../../errors/EasyCLError';
import { Struct } from '../../layout/struct';
import type { TypeName } from '../../layout/types';
import { Scanner } from '../scan/Scanner';
import { checkCountable } from '../common/countable';
import { awaitJob } from '../common/Job';
import { typeOf } from '../common/monoid';
import { checkApart, type Operand, operand, operandAt, type Role } from '../common/operands';
import { asOperation, checkDefinition, type Operation, type OperationOptions, statement } from '../common/Operation';
import { OperationProgram } from '../common/OperationProgram';
import { bindValues, indexesOf, readParameters } from '../common/parameters';
import type { Pass } from '../common/Pass';
import { cpuChunk, groupSize } from '../common/shapes';
import wideVectors from '../common/wideVectors.cl?raw';
import template from './filter.cl?raw';
import { filteredType } from './filteredType';

export interface FilterOptions extends OperationOptions {
  /** The elements' type. */
  readonly type: TypeName | Pick<Struct, 'fields' | 'declaration'>;
  /** What each call takes after the input and the output. */
  readonly params?: string;
  /** Whether to keep the element `x`, whose index is `i`. */
  readonly keep: string;
}

type FilterValues = [input: InputArgument, output: OutputArgument, ...values: InputArgument[]];

const [MARK, MOVE] = ['easycl_mark', 'easycl_move'];
/** The elements that one `uint` of answers stands for. */
const WORD = 32;

function shareStorage({ argument: one }: Operand, { argument: other }: Operand): boolean {
  if (one.kind !== 'buffer' || other.kind !== 'buffer') return false;
  return one.region.storage === other.region.storage && one.region.start === other.region.start;
}

function checkFits(name: string, count: number, { length }: Operand): number {
  if (count <= length) return count;
  const message = `${name}: ${count} elements are kept, but output has room for ${length}, so none was written. Pass a longer output.`;
  throw new EasyCLError('INVALID_SIZE', message);
}

/** A function that copies the elements to keep to the beginning of `output`, in their order, and gives their count. */
export function filter(cl: EasyCL, options: FilterOptions): Operation<FilterValues, number> {
  const { name, shape, preamble } = checkDefinition('filter', cl, options, ['type', 'params', 'keep']);
  const [type, list] = [typeOf(name, options.type), readParameters(name, options.params ?? '', ['x'])];
  const { typedef, load, moved } = filteredType(type, preamble);
  const [room, words] = shape === 'cpu' ? [1, cpuChunk(cl) / WORD] : [groupSize(cl, WORD + 4), 1];
  const program = new OperationProgram(cl, name, {
    template: wideVectors + template,
    values: { shape, room, words, load, moved, names: list.names.join(', ') },
    code: { preamble, type: typedef, params: list.text, keep: statement(`${name}: keep`, options.keep) },
    options: options.options,
    declarations: list.declarations,
  });
  const [mark, move] = [program.kernel(MARK), program.kernel(MOVE)];
  const lanes = program.fittedGroup(room, MARK, MOVE);
  const scanner = Scanner.ofCounts(cl, name, shape);

  return asOperation<FilterValues, number>(name, program, awaitJob, (given, call) => {
    const names = ['input', 'output', ...list.names];
    if (given.length !== names.length) {
      const message = `${name} takes ${names.length} arguments (${names.join(', ')}), but got ${given.length}.`;
      throw new EasyCLError('ARGUMENT_COUNT', message);
    }
    // Only the kernel's own parameter knows a struct's fields.
    const arrayAt = (at: number, role: Role): Operand =>
      type instanceof Struct
        ? operandAt(move.slots[at]!, cl, given[at], role)
        : operand(name, cl, names[at]!, given[at], type, role);
    // The output's end stays as it is, so a wrapper must have brought it to the device.
    const [from, to] = [arrayAt(0, 'read'), arrayAt(1, 'update')];
    const { args, arrays } = bindValues(cl, mark, list, given.slice(2));
    const [start, end] = indexesOf(name, [from, ...arrays], call);
    checkCountable(name, end - start);
    checkApart(name, from, to, true);

    const run = (pass: Pass): (() => number) => {
      if (start === end) return () => 0;
      const groups = Math.ceil((end - start) / (lanes * words * WORD));
      const blocks = groups * lanes;
      const [input, output] = pass.place(from, to);
      const [masks, counts] = [pass.scratch(blocks * words * 4), pass.scratch(blocks * 4)];
      pass.launch(mark, [...args, input, start, end, masks, counts], blocks, lanes);
      scanner.run(pass, counts, counts, [0, blocks], false);
      // In place, one block would overwrite what another has yet to read.
      const bytes = (end - start) * from.size;
      const copy = shareStorage(from, to) ? pass.scratch(bytes) : undefined;
      if (copy) pass.copy([input, start * from.size], [copy, 0], bytes);
      const values = [copy ?? input, output, copy ? 0 : start, to.length, masks, counts, blocks];
      pass.launch(move, values, shape === 'cpu' ? blocks : blocks * WORD, lanes);
      const count = pass.fetch(counts, (blocks - 1) * 4, 4);
      return () => checkFits(name, count.getUint32(0, true), to);
    };
    const all = [from.argument, to.argument, ...args];
    return { cl, name, options: call, arguments: all, programs: [program, scanner.program], run };
  });
}
