import { type BadAccess, IMAGE, type Legend } from '../../source/rewriter/report';
import type { Slot } from '../arguments/Argument';

const countOf = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

/**
 * The index of the element to report: the one that contains the byte `offset`, or the first one past the end if the
 * access starts inside the array and runs over its end.
 */
function indexOf({ offset, arrayBytes }: BadAccess, size: number): bigint {
  const bytes = BigInt(size);
  const end = BigInt(arrayBytes);
  if (offset < 0n) return (offset - bytes + 1n) / bytes;
  return (offset < end ? end : offset) / bytes;
}

/** Describes what a checked run found. `rank` is the launch's number of dimensions, or 0 to name no work-item. */
export function badAccessMessage(
  kernel: string,
  slots: readonly Slot[],
  { firstVariable, variables }: Legend,
  access: BadAccess,
  rank: number,
  isNull: (argument: number) => boolean,
): string {
  const { site, array, arrayBytes, workItem, pixel } = access;
  const action = `${site.place} ${site.verb} ${site.text}`;
  const ids = workItem.slice(0, rank).join(', ');
  const id = rank === 1 ? ids : `[${ids}]`;
  const inWorkItem = rank === 0 ? '' : `, in work-item ${id}`;
  if (array === IMAGE)
    return `${kernel}: ${action} at (${pixel.slice(0, site.rank).join(', ')}), outside the image${inWorkItem}.`;

  const slot = array < firstVariable ? slots[array] : undefined;
  const variable = variables[array - firstVariable];
  if (slot && isNull(array)) return `${slot.where}: is null, but ${action}${inWorkItem}.`;
  if (!slot && !variable)
    return `${kernel}: ${action} outside the array that its pointer came from, or through a pointer that is null or unset${inWorkItem}.`;
  const name = slot ? slot.parameter.name : variable!.name;
  const size = slot ? slot.parameter.size : variable!.elementBytes;
  const subject = slot ? `${slot.where}:` : `${kernel}: the ${variable!.space} variable ${name}`;
  if (access.alignment > 0)
    return `${slot?.where ?? kernel}: ${action} at byte ${access.offset} of ${name}, which is not a multiple of ${access.alignment}${inWorkItem}. Use vload or vstore.`;
  const length = countOf(Math.floor(arrayBytes / (size ?? 1)), size ? 'element' : 'byte');
  const at = size ? `${name}[${indexOf(access, size)}]` : `byte ${indexOf(access, 1)}`;
  return `${subject} has ${length}, but ${action} at ${at}${inWorkItem}.`;
}
