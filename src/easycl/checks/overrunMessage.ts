import type { FixedArray, IndexedAccess } from '../../source/analysis/indexes/Term';
import type { Slot } from '../arguments/Argument';
import type { LaunchPart } from './LaunchPart';

/** An index within this distance below 2^32 is taken to be an unsigned index that went below zero. */
const WRAP_MARGIN = 2 ** 16;

/** The facts about a launch that decide which advice the message gives. */
interface Circumstances {
  /** An operation chooses its own launch sizes, and needs all arrays that are not `raw` to have the same length. */
  readonly isOperation: boolean;
  /** Set if only the work-items that `roundUp` added go out of bounds. */
  readonly rounding: { readonly asked: readonly number[]; readonly shape: LaunchPart } | undefined;
}

const describe = ({ place, writes, text }: IndexedAccess): string => `${place} ${writes ? 'writes' : 'reads'} ${text}`;

/** The furthest element that an access touches. */
const elementAt = (offset: number, { bytes }: IndexedAccess, size: number): number =>
  Math.floor((offset + (offset < 0 ? 0 : bytes - 1)) / size);

/** The phrase for an index before the array's start, or undefined if the index is not before the start. */
function beforeStart(index: number, element: string): string | undefined {
  if (index < 0) return `from ${element}`;
  const isWrapped = index < 2 ** 32 && index >= 2 ** 32 - WRAP_MARGIN;
  return isWrapped ? `at ${element}, an unsigned index that went below zero` : undefined;
}

function guardAdvice({ asked, shape: { global, offset } }: NonNullable<Circumstances['rounding']>): string {
  const tests = asked.flatMap((size, axis) =>
    size < global[axis]! ? `get_global_id(${axis}) < ${offset[axis]! + size}` : [],
  );
  const sizes = `${asked.join(' x ')} work-items to ${global.join(' x ')}`;
  return `roundUp raised ${sizes}, so add a guard to the kernel: that access needs if (${tests.join(' && ')}).`;
}

/** The message for an access that reaches the byte `offset` of an argument. `byteLength` is null for a null pointer. */
export function overrunMessage(
  { where, parameter, numeric }: Slot,
  access: IndexedAccess,
  offset: number,
  byteLength: number | null,
  { isOperation, rounding }: Circumstances,
): string {
  const { name, size = 1, kind, declaration } = parameter;
  const action = describe(access);
  if (byteLength === null) return `${where}: is null, but ${action}. Pass an array.`;
  const last = elementAt(offset, access, size);
  const before = beforeStart(last, `${name}[${last}]`);
  if (before) {
    const advice = isOperation ? ', or give a range that starts later' : ' in the kernel, or launch with an offset';
    return `${where}: ${action} ${before}. Guard that access${advice}.`;
  }
  const lanes = numeric && kind !== 'local' ? size / numeric.scalar.size : 1;
  const inLanes = (count: number, note = ''): string => (lanes > 1 ? ` (${count * lanes} values${note})` : '');
  const padding = numeric?.width === 3 ? `: a ${numeric.name} is padded to the size of 4` : '';
  const count = Math.floor(byteLength / size);
  const length = `${count} ${parameter.size === undefined ? 'byte' : 'element'}${count === 1 ? '' : 's'}${inLanes(count)}`;
  const problem = `${where}: has ${length}, but ${action} up to ${name}[${last}].`;
  if (rounding) return `${problem} ${guardAdvice(rounding)}`;
  const shorterRange = 'give a range that ends earlier';
  if (isOperation && kind !== 'local' && !declaration.startsWith('raw '))
    return `${problem} Declare ${name} as raw, so that it can be longer than the other arrays, or ${shorterRange}.`;
  const smallerLaunch = kind === 'local' ? 'use smaller groups' : 'run fewer work-items';
  const alternative = isOperation ? shorterRange : smallerLaunch;
  return `${problem} Pass at least ${last + 1}${inLanes(last + 1, padding)}, or ${alternative}.`;
}

/** The message for an access that reaches the byte `offset` of an array declared in the source. */
export function arrayOverrunMessage(
  kernel: string,
  { name, space, lengths, bytes }: FixedArray,
  access: IndexedAccess,
  offset: number,
  growsWithGroup: boolean,
): string {
  const withRows = (rows: number): string => `${name}[${[rows, ...lengths.slice(1)].join('][')}]`;
  const where = `${kernel}, ${space} array ${withRows(lengths[0]!)}`;
  const row = elementAt(offset, access, bytes / lengths[0]!);
  const before = beforeStart(row, `${name}[${row}]`);
  if (before) return `${where}: ${describe(access)} ${before}. Guard that access.`;
  // With several dimensions, the offset does not say which index is too large, so suggest no size.
  const enlarge = lengths.length > 1 ? 'Enlarge the array' : `Enlarge the array to ${withRows(row + 1)}`;
  const otherwise = growsWithGroup ? 'use smaller groups' : 'keep the index inside it';
  return `${where}: ${describe(access)} up to ${name}[${row}]. ${enlarge}, or ${otherwise}.`;
}
