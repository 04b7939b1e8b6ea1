// `filter` copies the elements that pass the user's test. It marks and counts them, scans the counts to find where each
// block's elements go, and moves them. The kernels are in filter.cl.

import type { InputArgument, OutputArgument } from '../../easycl/arguments/Argument';
import type { EasyCL } from '../../easycl/EasyCL';
import { EasyCLError } from '../../errors/EasyCLError';
import { Struct } from '../../layout/struct';
import type { TypeName } from '../../layout/types';
import { Scanner } from '../scan/Scanner';
import { checkFitsUint } from '../common/checkFitsUint';
import { awaitJob } from '../common/Job';
import { readElementType } from '../common/monoid';
import { checkNoOverlap, type Operand, operand, operandAt, type Role } from '../common/operands';
import { asOperation, checkDefinition, type Operation, type OperationOptions, asStatement } from '../common/Operation';
import { OperationProgram } from '../common/OperationProgram';
import { bindValues, indexRangeOf, readParameters } from '../common/parameters';
import type { Pass } from '../common/Pass';
import { cpuElementsPerItem, groupSize } from '../common/shapes';
import wideVectors from '../common/wideVectors.cl?raw';
import template from './filter.cl?raw';
import { filteredType } from './filteredType';

/** Defines a `filter`. `params` and `keep` are OpenCL C. */
export interface FilterOptions extends OperationOptions {
  /** The elements' type: a scalar or vector type's name, or a `struct`. */
  readonly type: TypeName | Pick<Struct, 'fields' | 'declaration'>;
  /**
   * Further parameters that each call takes after the input and the output, such as `'float limit'`. The default is
   * none.
   */
  readonly params?: string;
  /**
   * An expression that is true for the elements to keep, such as `'x > limit'`. `x` is the element, and `i` its index.
   */
  readonly keep: string;
}

/** The arguments of a filter: the input, the output, and a value for each of `params`. */
type FilterValues = [input: InputArgument, output: OutputArgument, ...values: InputArgument[]];

const MARK = 'easycl_mark';
const MOVE = 'easycl_move';
/** A mask is a `uint` with one bit for each element. */
const MASK_BITS = 32;

function isSameBuffer({ argument: one }: Operand, { argument: other }: Operand): boolean {
  if (one.kind !== 'buffer' || other.kind !== 'buffer') return false;
  return one.region.storage === other.region.storage && one.region.start === other.region.start;
}

function checkFits(name: string, count: number, { length }: Operand): number {
  if (count <= length) return count;
  const message = `${name}: ${count} elements are kept, but output has room for ${length}, so none was written. Pass a longer output.`;
  throw new EasyCLError('INVALID_SIZE', message);
}

/**
 * Builds a function that copies the elements for which `keep` is true to the start of an output, in order, and returns
 * their count. The rest of the output is unchanged. Input and output may be the same array. If the output is too short,
 * the call throws `INVALID_SIZE` and writes nothing.
 *
 * @throws `BuildError` if the code does not compile.
 * @example
 * ```ts
 * const over = filter(cl, { type: 'float', params: 'float limit', keep: 'x > limit' });
 * const count = over(input, output, 0.5);
 * ```
 */
export function filter(cl: EasyCL, options: FilterOptions): Operation<FilterValues, number> {
  const { name, shape, preamble } = checkDefinition('filter', cl, options, ['type', 'params', 'keep']);
  const type = readElementType(name, options.type);
  const list = readParameters(name, options.params ?? '', ['x']);
  const { typedef, load, moved } = filteredType(type, preamble);
  const maxGroupSize = shape === 'cpu' ? 1 : groupSize(cl, MASK_BITS + 4);
  const masksPerItem = shape === 'cpu' ? cpuElementsPerItem(cl) / MASK_BITS : 1;
  const program = new OperationProgram(cl, name, {
    template: wideVectors + template,
    values: { shape, maxGroupSize, masksPerItem, load, moved, names: list.names.join(', ') },
    code: { preamble, type: typedef, params: list.text, keep: asStatement(`${name}: keep`, options.keep) },
    options: options.options,
    declarations: list.declarations,
  });
  const [mark, move] = [program.kernel(MARK), program.kernel(MOVE)];
  const group = program.allowedGroupSize(maxGroupSize, MARK, MOVE);
  const scanner = Scanner.ofCounts(cl, name, shape);

  return asOperation<FilterValues, number>(name, program, awaitJob, (given, call) => {
    const names = ['input', 'output', ...list.names];
    if (given.length !== names.length) {
      const message = `${name} takes ${names.length} arguments (${names.join(', ')}), but got ${given.length}.`;
      throw new EasyCLError('ARGUMENT_COUNT', message);
    }
    // A struct array is checked against the built kernel's parameter, since only that describes the struct's fields.
    const arrayAt = (at: number, role: Role): Operand =>
      type instanceof Struct
        ? operandAt(move.slots[at]!, cl, given[at], role)
        : operand(name, cl, names[at]!, given[at], type, role);
    // The output is an `update`, because its unwritten elements must keep their values. So a wrapper must already be on
    // the device.
    const [from, to] = [arrayAt(0, 'read'), arrayAt(1, 'update')];
    const { args, arrays } = bindValues(cl, mark, list, given.slice(2));
    const [start, end] = indexRangeOf(name, [from, ...arrays], call);
    checkFitsUint(name, end - start);
    checkNoOverlap(name, from, to, true);

    const run = (pass: Pass): (() => number) => {
      if (start === end) return () => 0;
      const groups = Math.ceil((end - start) / (group * masksPerItem * MASK_BITS));
      const blocks = groups * group;
      const [input, output] = pass.place(from, to);
      const masks = pass.scratch(blocks * masksPerItem * 4);
      const counts = pass.scratch(blocks * 4);
      pass.launch(mark, [...args, input, start, end, masks, counts], blocks, group);
      scanner.run(pass, counts, counts, [0, blocks], false);
      // In place, read from a copy: otherwise one block could overwrite elements that another has not read yet.
      const bytes = (end - start) * from.size;
      const copy = isSameBuffer(from, to) ? pass.scratch(bytes) : undefined;
      if (copy) pass.copy([input, start * from.size], [copy, 0], bytes);
      const values = [copy ?? input, output, copy ? 0 : start, to.length, masks, counts, blocks];
      pass.launch(move, values, shape === 'cpu' ? blocks : blocks * MASK_BITS, group);
      const count = pass.readBack(counts, (blocks - 1) * 4, 4);
      return () => checkFits(name, count.getUint32(0, true), to);
    };
    const all = [from.argument, to.argument, ...args];
    return { cl, name, options: call, arguments: all, programs: [program, scanner.program], run };
  });
}
