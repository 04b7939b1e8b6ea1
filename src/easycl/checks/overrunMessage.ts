import type { IndexedAccess } from '../../source/analysis/indexes/Term';
import type { Slot } from '../arguments/Argument';

/** An index this close below 2^32 is an unsigned one that went below zero. */
const WRAPPED = 2 ** 16;

/** Says that `access` reaches the byte `offset` of an argument that has `byteLength`. */
export function overrunMessage(
  { where, parameter, numeric }: Slot,
  access: IndexedAccess,
  offset: number,
  byteLength: number | null,
): string {
  const { name, size = 1, kind } = parameter;
  const does = `${access.place} ${access.writes ? 'writes' : 'reads'} ${access.text}`;
  if (byteLength === null) return `${where}: is null, but ${does}. Pass an array.`;
  const last = Math.floor((offset + (offset < 0 ? 0 : access.bytes - 1)) / size);
  if (offset < 0 || (last < 2 ** 32 && last >= 2 ** 32 - WRAPPED)) {
    const how = offset < 0 ? `from ${name}[${last}]` : `at ${name}[${last}], an unsigned index that went below zero`;
    return `${where}: ${does} ${how}. Guard that access in the kernel, or launch with an offset.`;
  }
  const lanes = numeric && kind !== 'local' ? size / numeric.scalar.size : 1;
  const inLanes = (count: number, note = ''): string => (lanes > 1 ? ` (${count * lanes} values${note})` : '');
  const padding = numeric?.width === 3 ? `: a ${numeric.name} is padded to the size of 4` : '';
  const count = Math.floor(byteLength / size);
  const has = `${count} ${parameter.size === undefined ? 'byte' : 'element'}${count === 1 ? '' : 's'}${inLanes(count)}`;
  const smaller = kind === 'local' ? 'use smaller groups' : 'run fewer work-items';
  return `${where}: has ${has}, but ${does} up to ${name}[${last}]. Pass at least ${last + 1}${inLanes(last + 1, padding)}, or ${smaller}.`;
}
