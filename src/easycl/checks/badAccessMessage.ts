import { type BadAccess, IMAGE, type Legend } from '../../source/rewriter/report';
import type { Slot } from '../arguments/Argument';

const elements = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

/** The element that starts at or before the byte `offset`, or the first one past the end if the access only reaches over that. */
function indexOf({ offset, arrayBytes }: BadAccess, size: number): bigint {
  const [bytes, end] = [BigInt(size), BigInt(arrayBytes)];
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
  const did = `${site.place} ${site.verb} ${site.text}`;
  const ids = workItem.slice(0, rank).join(', ');
  const item = rank === 0 ? '' : `, in work-item ${rank === 1 ? ids : `[${ids}]`}`;
  if (array === IMAGE)
    return `${kernel}: ${did} at (${pixel.slice(0, site.rank).join(', ')}), outside the image${item}.`;

  const slot = array < firstVariable ? slots[array] : undefined;
  const variable = variables[array - firstVariable];
  if (slot && isNull(array)) return `${slot.where}: is null, but ${did}${item}.`;
  if (!slot && !variable)
    return `${kernel}: ${did} outside the array that its pointer came from, or through a pointer that is null or unset${item}.`;
  const [name, size] = slot ? [slot.parameter.name, slot.parameter.size] : [variable!.name, variable!.elementBytes];
  const subject = slot ? `${slot.where}:` : `${kernel}: the ${variable!.space} variable ${name}`;
  if (access.alignment > 0)
    return `${slot?.where ?? kernel}: ${did} at byte ${access.offset} of ${name}, which is not a multiple of ${access.alignment}${item}. Use vload or vstore.`;
  const has = elements(Math.floor(arrayBytes / (size ?? 1)), size ? 'element' : 'byte');
  const at = size ? `${name}[${indexOf(access, size)}]` : `byte ${indexOf(access, 1)}`;
  return `${subject} has ${has}, but ${did} at ${at}${item}.`;
}
