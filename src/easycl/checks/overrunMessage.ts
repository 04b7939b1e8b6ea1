import type { FixedArray, IndexedAccess } from '../../source/analysis/indexes/Term';
import type { Slot } from '../arguments/Argument';
import type { LaunchPart } from './LaunchPart';

/** An index this close below 2^32 is an unsigned one that went below zero. */
const WRAPPED = 2 ** 16;

/** What decides the advice. */
interface Circumstances {
  /** An operation sizes its own launches, and wants one length for all arrays that are not `raw`. */
  readonly isOperation: boolean;
  /** Given if only the work-items that `roundUp` added go too far. */
  readonly rounding: { readonly asked: readonly number[]; readonly shape: LaunchPart } | undefined;
}

const describe = ({ place, writes, text }: IndexedAccess): string => `${place} ${writes ? 'writes' : 'reads'} ${text}`;

/** The furthest element that an access touches. */
const elementAt = (offset: number, { bytes }: IndexedAccess, size: number): number =>
  Math.floor((offset + (offset < 0 ? 0 : bytes - 1)) / size);

/** Says how an index lies before the first element, if it does. */
function beforeStart(index: number, element: string): string | undefined {
  if (index < 0) return `from ${element}`;
  const isWrapped = index < 2 ** 32 && index >= 2 ** 32 - WRAPPED;
  return isWrapped ? `at ${element}, an unsigned index that went below zero` : undefined;
}

function guardAdvice({ asked, shape: { global, offset } }: NonNullable<Circumstances['rounding']>): string {
  const tests = asked.flatMap((size, axis) =>
    size < global[axis]! ? `get_global_id(${axis}) < ${offset[axis]! + size}` : [],
  );
  const sizes = `${asked.join(' x ')} work-items to ${global.join(' x ')}`;
  return `roundUp raised ${sizes}, so add a guard to the kernel: that access needs if (${tests.join(' && ')}).`;
}

/** Says that `access` reaches the byte `offset` of an argument that has `byteLength`. */
export function overrunMessage(
  { where, parameter, numeric }: Slot,
  access: IndexedAccess,
  offset: number,
  byteLength: number | null,
  { isOperation, rounding }: Circumstances,
): string {
  const { name, size = 1, kind, declaration } = parameter;
  const does = describe(access);
  if (byteLength === null) return `${where}: is null, but ${does}. Pass an array.`;
  const last = elementAt(offset, access, size);
  const before = beforeStart(last, `${name}[${last}]`);
  if (before) {
    const advice = isOperation ? ', or give a range that starts later' : ' in the kernel, or launch with an offset';
    return `${where}: ${does} ${before}. Guard that access${advice}.`;
  }
  const lanes = numeric && kind !== 'local' ? size / numeric.scalar.size : 1;
  const inLanes = (count: number, note = ''): string => (lanes > 1 ? ` (${count * lanes} values${note})` : '');
  const padding = numeric?.width === 3 ? `: a ${numeric.name} is padded to the size of 4` : '';
  const count = Math.floor(byteLength / size);
  const has = `${count} ${parameter.size === undefined ? 'byte' : 'element'}${count === 1 ? '' : 's'}${inLanes(count)}`;
  const problem = `${where}: has ${has}, but ${does} up to ${name}[${last}].`;
  if (rounding) return `${problem} ${guardAdvice(rounding)}`;
  const shorter = 'give a range that ends earlier';
  if (isOperation && kind !== 'local' && !declaration.startsWith('raw '))
    return `${problem} Declare ${name} as raw, so that it can be longer than the other arrays, or ${shorter}.`;
  const smaller = isOperation ? shorter : kind === 'local' ? 'use smaller groups' : 'run fewer work-items';
  return `${problem} Pass at least ${last + 1}${inLanes(last + 1, padding)}, or ${smaller}.`;
}

/** Says that `access` reaches the byte `offset` of an array that the source declares. */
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
  // Which of several indexes is too large cannot be told from an address.
  const enlarge = lengths.length > 1 ? 'Enlarge the array' : `Enlarge the array to ${withRows(row + 1)}`;
  const otherwise = growsWithGroup ? 'use smaller groups' : 'keep the index inside it';
  return `${where}: ${describe(access)} up to ${name}[${row}]. ${enlarge}, or ${otherwise}.`;
}
