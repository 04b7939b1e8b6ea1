// Checks that an array's element type, or a struct's layout, matches what a kernel parameter declares.

import { describe, withArticle } from '../../errors/checks';
import { EasyCLError } from '../../errors/EasyCLError';
import { Mismatch } from '../../errors/Mismatch';
import type { Element } from '../../layout/elements';
import { firstMismatch } from '../../layout/fields';
import type { Struct } from '../../layout/struct';
import { NUMERIC_TYPES } from '../../layout/types';
import type { DeviceInfo } from '../../opencl/devices';
import { quirksOf } from '../../opencl/quirks';
import type { Slot } from './Argument';

/** Whether a pointer parameter accepts elements of this type. Integers may differ in sign. */
function acceptsElement({ parameter, numeric }: Slot, { scalar, struct, isRaw }: Element): boolean {
  if (isRaw || parameter.kind === 'unknown' || parameter.typeName === 'void') return true;
  if (!numeric) return struct !== undefined;
  const wanted = numeric.scalar;
  if (wanted.name === 'half') return scalar?.name === 'half' || scalar?.name === 'ushort';
  return scalar?.size === wanted.size && (scalar.kind === 'float') === (wanted.kind === 'float');
}

/** Advice on what to pass for this pointer, as a sentence without its full stop. */
export function pointerAdvice({ parameter, numeric }: Slot): string {
  if (numeric?.scalar.name === 'half') return 'Pass a Uint16Array or a Float16Array';
  if (numeric) return `Pass ${withArticle(numeric.scalar.arrayName)}`;
  if (parameter.kind === 'unknown' || parameter.typeName === 'void') return 'Pass a typed array';
  return `Pass an array from struct({ ... }).array() that matches ${parameter.typeName}, or raw bytes in a DataView`;
}

const STRUCT_ADVICE = "Match its fields and its packing, or write the kernel's typedef with declaration().";

export function checkStructSize({ parameter }: Slot, size: number): void {
  if (parameter.size === undefined || parameter.size === size) return;
  throw new Mismatch(
    'ARGUMENT_TYPE',
    `a struct of ${size} bytes, but the compiler's ${parameter.typeName} has ${parameter.size}`,
    STRUCT_ADVICE,
  );
}

/** Throws unless `struct` has the size and the fields of the parameter's struct type. */
export function checkStruct(slot: Slot, struct: Struct): void {
  if (slot.matched === struct) return;
  checkStructSize(slot, struct.size);
  const misfit = firstMismatch(slot.summary.fields ?? [], struct.layout);
  if (misfit) {
    const [wanted, given] = misfit.map(({ typeName, path, offset }) => `${typeName} ${path} at byte ${offset}`);
    throw new Mismatch(
      'ARGUMENT_TYPE',
      `a struct with ${given}, but the kernel's ${slot.parameter.typeName} has ${wanted}`,
      STRUCT_ADVICE,
    );
  }
  slot.matched = struct;
}

/**
 * Throws unless an array has the parameter's element type and a whole number of its elements. `holder` is the device
 * buffer, for the message; it is left out for a host array.
 */
export function checkElements(slot: Slot, element: Element, byteLength: number, holder?: object): void {
  const { parameter, numeric } = slot;
  if (!acceptsElement(slot, element)) {
    const got = holder ? `${describe(holder)} of ${element.name}` : withArticle(element.name);
    const width = numeric && numeric.width > 1 ? numeric.width : '';
    const otherwise =
      numeric && element.scalar ? `, or declare ${parameter.name} as ${element.scalar.name}${width}` : '';
    throw new Mismatch('ARGUMENT_TYPE', got, `${pointerAdvice(slot)}${otherwise}.`);
  }
  if (element.struct) checkStruct(slot, element.struct);
  if (parameter.size && byteLength % parameter.size !== 0) {
    const unit = element.scalar && !element.isRaw ? 'elements' : 'bytes';
    const padding = numeric?.width === 3 ? `: a ${numeric.name} is padded to the size of 4` : '';
    const advice = `Pass a multiple of ${parameter.size / element.size}${padding}.`;
    throw new Mismatch('ARGUMENT_TYPE', `${byteLength / element.size} ${unit}`, advice);
  }
}

export function checkConstantSize({ parameter, where }: Slot, bytes: number, device: DeviceInfo): void {
  if (bytes <= device.maxConstantBufferSize || parameter.addressSpace !== 'constant') return;
  const limit = `${device.name} allows ${device.maxConstantBufferSize} in constant memory`;
  throw new EasyCLError('LIMIT_EXCEEDED', `${where}: got ${bytes} bytes, but ${limit}. Declare it global const.`);
}

/** Refuses a packed struct with a misaligned field, on a driver that misreads such a struct when passed by value. */
export function checkStructByValue({ where, summary }: Slot, device: DeviceInfo): void {
  if (!quirksOf(device).misreadsPackedValues) return;
  const field = summary.fields?.find(({ offset, scalar }) => offset % NUMERIC_TYPES.get(scalar)!.size !== 0);
  if (!field) return;
  const message = `${where}: the driver of ${device.name} would misread ${field.path}, at byte ${field.offset} of a packed struct passed by value. Pass the struct through a constant pointer, or do not pack it.`;
  throw new EasyCLError('UNSUPPORTED', message);
}
