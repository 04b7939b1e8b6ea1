// arguments/ checks the JavaScript values given to in(), out() and inout() against a kernel's parameters, and turns
// them into `Argument`s (Argument.ts) for ../launch/. Each parameter gets a binder when the kernel is built; start at
// binderFor below. pointerTypes.ts matches arrays to pointer types, and PlainArray.ts converts plain arrays.

import { waitUntilUsable } from '../../commands/Call';
import type { ContextOwner } from '../../commands/Context';
import { hostRead } from '../../commands/tracker';
import { describe, isCount } from '../../errors/checks';
import { EasyCLError } from '../../errors/EasyCLError';
import { Mismatch } from '../../errors/Mismatch';
import { uint8ViewOf } from '../../layout/bytes';
import { writeValue } from '../../layout/composites';
import { elementOfScalar, hostDataOf, type TypedArray } from '../../layout/elements';
import { dataViewOf, toScalar, writeNumeric } from '../../layout/scalars';
import { Struct } from '../../layout/struct';
import { NUMERIC_TYPES, type NumericType } from '../../layout/types';
import { SCALAR_SCRATCH } from '../../opencl/kernelArguments';
import { CLBuffer } from '../../wrappers/CLBuffer';
import { CLImage } from '../../wrappers/CLImage';
import { CLSampler } from '../../wrappers/CLSampler';
import type { Direction } from '../../wrappers/storage/Region';
import type { Argument, Slot } from './Argument';
import {
  checkConstantSize,
  checkElements,
  checkStruct,
  checkStructByValue,
  checkStructSize,
  pointerAdvice,
} from './pointerTypes';

/**
 * Checks a value against one parameter and converts it to an `Argument`. Throws a `Mismatch`, to which the caller adds
 * the parameter's name.
 */
export type Binder = (value: unknown, direction: Direction, owner: ContextOwner) => Argument;

function mismatch(value: unknown, advice: string): Mismatch {
  return new Mismatch('ARGUMENT_TYPE', describe(value), advice);
}

function checkPassedWithIn(value: unknown, direction: Direction): void {
  if (direction === 'in') return;
  const advice = 'The kernel takes this parameter by value: use in(), and check the order of the arguments.';
  throw new Mismatch('ARGUMENT_TYPE', `${describe(value)} through ${direction}()`, advice);
}

/** A vector or a struct is copied as soon as it is passed, so first wait for asynchronous work that writes to it. */
const waitForValue = (value: unknown): void => waitUntilUsable([hostRead(value)]);

function numericBinder(type: NumericType): Binder {
  const { scalar, width, size } = type;
  if (width === 1 && scalar.name !== 'half') {
    const cell = elementOfScalar(scalar).over(new Uint8Array(SCALAR_SCRATCH.buffer, 0, size)) as TypedArray;
    // Most scalars repeat from launch to launch. Returning the same object saves an allocation and a driver call.
    let last: (Argument & { kind: 'scalar' }) | undefined;
    return (value, direction) => {
      checkPassedWithIn(value, direction);
      if (!last || !Object.is(last.value, value)) last = { kind: 'scalar', cell, value: toScalar(scalar, value) };
      return last;
    };
  }
  return (value, direction) => {
    checkPassedWithIn(value, direction);
    waitForValue(value);
    const bytes = new DataView(new ArrayBuffer(size));
    writeNumeric(bytes, 0, type, value);
    return { kind: 'bytes', bytes };
  };
}

const ULONG_CELL = new BigUint64Array(SCALAR_SCRATCH.buffer, 0, 1);

/** For a parameter that the rewriter has added to a kernel. */
export const ulongArgument = (value: number): Argument => ({ kind: 'scalar', cell: ULONG_CELL, value: BigInt(value) });

/** For a parameter passed by value whose type is not a known scalar or vector. */
function structBinder(slot: Slot): Binder {
  const { typeName, size } = slot.parameter;
  return (value, direction, owner) => {
    checkPassedWithIn(value, direction);
    checkStructByValue(slot, owner.context.device);
    const data = hostDataOf(slot.where, value);
    if (
      !data ||
      (data.element.scalar && !data.element.isRaw) ||
      (data.element.struct && data.bytes.byteLength !== data.element.size)
    ) {
      const asStruct = `Describe ${typeName} with struct({ ... }), and pass its value({ ... })`;
      throw mismatch(value, size ? `${asStruct}.` : `${asStruct}; or, for a number, give its type: in(3, 'uint').`);
    }
    if (data.element.struct) checkStruct(slot, data.element.struct);
    else checkStructSize(slot, data.bytes.byteLength);
    waitForValue(value);
    return { kind: 'bytes', bytes: uint8ViewOf(data.bytes).slice() };
  };
}

/** Throws if the buffer's or image's `access` option forbids this use. */
function checkAccess({ parameter, where }: Slot, { access, name }: CLBuffer | CLImage, direction: Direction): void {
  let problem: string | undefined;
  if (access === 'writeOnly' && direction !== 'out') problem = 'write-only. Pass it with out()';
  else if (access === 'readOnly' && direction !== 'in') problem = 'read-only. Pass it with in()';
  else if (
    access === 'readOnly' &&
    parameter.kind === 'buffer' &&
    parameter.access !== 'readOnly' &&
    parameter.mayWrite
  ) {
    problem = `read-only, but the kernel may write to it. Declare ${parameter.name} as const`;
  }
  if (problem) throw new EasyCLError('ACCESS_DENIED', `${where}: ${name} is ${problem}, or make it readWrite.`);
}

function pointerBinder(slot: Slot): Binder {
  const { parameter, where } = slot;
  const checkFully: Binder = (value, direction, owner) => {
    if (direction !== 'in' && parameter.access === 'readOnly') {
      const advice = 'The kernel cannot write to this parameter: use in(), and check the order of the arguments.';
      throw new Mismatch('ARGUMENT_TYPE', `${describe(value)} through ${direction}()`, advice);
    }
    if (value instanceof CLBuffer) {
      const region = value.region.check(where, owner);
      checkElements(slot, region.element, region.end - region.start, value);
      checkConstantSize(slot, region.end - region.start, owner.context.device);
      checkAccess(slot, value as CLBuffer, direction);
      const use = region.usedAs(direction);
      use.checkedFor = slot;
      return use;
    }
    if (value === null) return { kind: 'null' };
    const data = hostDataOf(where, value);
    if (data) {
      checkElements(slot, data.element, data.bytes.byteLength);
    } else if (!Array.isArray(value) || !slot.numeric) {
      throw mismatch(value, `${pointerAdvice(slot)}, or a CLArray or CLWrapper of one.`);
    } else if (direction !== 'in' && Object.isFrozen(value)) {
      throw new Mismatch('ARGUMENT_TYPE', 'a frozen array', 'Pass one that the results can be written to.');
    }
    return { kind: 'host', slot, value, direction };
  };
  return (value, direction, owner) => {
    // Fast path: a buffer that already passed the checks for this parameter need only be still usable.
    const use = value instanceof CLBuffer ? value.region.usedAs(direction) : undefined;
    return use?.checkedFor === slot && use.region.isUsable ? use : checkFully(value, direction, owner);
  };
}

function imageBinder(slot: Slot): Binder {
  const { typeName, access, kind } = slot.parameter;
  const requiredDirection = { readOnly: 'in', writeOnly: 'out', readWrite: undefined }[access];
  return (value, direction, owner) => {
    if (!(value instanceof CLImage)) throw mismatch(value, 'Pass an image from cl.image().');
    value.check(slot.where, owner);
    if (kind === 'image' && typeName !== `image${value.size.length}d_t`) {
      const advice = /^image\dd_t$/.test(typeName)
        ? `Pass a ${typeName[5]}D one.`
        : 'Declare the parameter as image1d_t, image2d_t or image3d_t.';
      throw new Mismatch('ARGUMENT_TYPE', `a ${value.size.length}D image`, advice);
    }
    if (direction !== (requiredDirection ?? direction))
      throw new Mismatch('ARGUMENT_TYPE', `an image through ${direction}()`, `Use ${requiredDirection}().`);
    checkAccess(slot, value, kind === 'image' && !requiredDirection ? 'inout' : direction);
    return { kind: 'object', object: value, direction };
  };
}

function samplerBinder({ where, parameter }: Slot): Binder {
  return (value, direction, owner) => {
    if (!(value instanceof CLSampler)) throw mismatch(value, 'Pass a sampler from cl.sampler().');
    checkPassedWithIn(value, direction);
    // Drivers recognise a sampler by its type's name. Behind a typedef, they would pass the handle as plain bytes.
    if (parameter.kind === 'sampler' && parameter.typeName !== 'sampler_t')
      throw mismatch(value, 'Declare the parameter as sampler_t, with no typedef.');
    value.check(where, owner);
    return { kind: 'object', object: value, direction };
  };
}

/** For a driver that reports no kernel signatures: the value decides what kind of argument it is. */
function unknownBinder(slot: Slot): Binder {
  const [asPointer, asImage, asSampler] = [pointerBinder(slot), imageBinder(slot), samplerBinder(slot)];
  return (value, direction, owner) => {
    if (value instanceof CLImage) return asImage(value, direction, owner);
    if (value instanceof CLSampler) return asSampler(value, direction, owner);
    if (typeof value === 'object' && !Array.isArray(value)) return asPointer(value, direction, owner);
    throw mismatch(value, "This driver reports no signatures, so give the type too, as in in(3, 'uint').");
  };
}

export function binderFor(slot: Slot): Binder {
  switch (slot.parameter.kind) {
    case 'value':
      return slot.numeric ? numericBinder(slot.numeric) : structBinder(slot);
    case 'buffer':
      return pointerBinder(slot);
    case 'local':
      return (value) => {
        throw mismatch(value, 'Give local memory its size with local(n).');
      };
    case 'image':
      return imageBinder(slot);
    case 'sampler':
      return samplerBinder(slot);
    case 'unknown':
      return unknownBinder(slot);
  }
}

/** The type named in `in(value, type)`. Throws if it contradicts the kernel's declaration. */
function explicitNumeric({ parameter, numeric }: Slot, type: unknown): NumericType {
  const given = NUMERIC_TYPES.get(type as string);
  if (!given)
    throw new Mismatch('ARGUMENT_TYPE', `${describe(type)} as the type`, "Use a name such as 'uint' or 'float4'.");
  if (numeric ? numeric === given : parameter.size === undefined) return given;
  const declared = numeric?.name ?? parameter.typeName;
  throw new Mismatch(
    'ARGUMENT_TYPE',
    `the type '${given.name}'`,
    `The kernel declares ${declared}; leave the type out.`,
  );
}

/** Binds `in(value, type)`. */
export function bindTyped(slot: Slot, value: unknown, type: unknown, owner: ContextOwner): Argument {
  const { kind } = slot.parameter;
  if (kind !== 'value' && kind !== 'unknown') {
    throw new Mismatch('ARGUMENT_TYPE', 'a value with a type', 'Only a parameter passed by value takes a type.');
  }
  if (!(type instanceof Struct)) return numericBinder(explicitNumeric(slot, type))(value, 'in', owner);
  if (slot.numeric) throw new Mismatch('ARGUMENT_TYPE', 'a struct', `Pass a ${slot.numeric.name}.`);
  checkStruct(slot, type as Struct);
  checkStructByValue(slot, owner.context.device);
  const bytes = new Uint8Array(type.size);
  waitForValue(value);
  writeValue(dataViewOf(bytes), 0, type.layout, value);
  return { kind: 'bytes', bytes };
}

/** Binds `count` elements of local memory: of `scalar` if it is given, else of the declared type. */
export function bindLocal(slot: Slot, count: unknown, scalar?: 'float' | 'int'): Argument {
  const { parameter, numeric } = slot;
  if (parameter.kind !== 'local' && parameter.kind !== 'unknown') {
    throw new Mismatch(
      'ARGUMENT_TYPE',
      'local memory',
      'Use in(), out() or inout(), and check the order of the arguments.',
    );
  }
  if (!isCount(count)) throw mismatch(count, 'Pass the number of elements, a whole number.');
  const isUntyped = parameter.kind === 'unknown' || parameter.typeName === 'void';
  const matches =
    numeric?.width === 1 && numeric.size === 4 && (numeric.scalar.kind === 'float') === (scalar === 'float');
  if (scalar && !isUntyped && !matches) {
    throw new Mismatch('ARGUMENT_TYPE', `local ${scalar}s`, `Use local(n) for n elements of ${parameter.typeName}.`);
  }
  const declaredSize = parameter.typeName === 'void' ? 1 : parameter.size;
  const size = scalar ? 4 : declaredSize;
  if (size === undefined) {
    throw new Mismatch(
      'ARGUMENT_TYPE',
      'local(n)',
      "The element's size is not known; use localFloats(n) or localInts(n).",
    );
  }
  // OpenCL does not allow a local memory argument of 0 bytes.
  const bytes = Math.max(count, 1) * size;
  // Returning the same object as last time saves an allocation and a driver call.
  if (slot.lastLocal?.bytes !== bytes) slot.lastLocal = { kind: 'local', bytes };
  return slot.lastLocal;
}
