import { waitUntilUsable } from '../../commands/Call';
import type { ContextOwner } from '../../commands/Context';
import { reading } from '../../commands/tracker';
import { describe, isCount } from '../../errors/checks';
import { EasyCLError } from '../../errors/EasyCLError';
import { Mismatch } from '../../errors/Mismatch';
import { uint8ViewOf } from '../../layout/bytes';
import { writeValue } from '../../layout/composites';
import { elementOfScalar, hostDataOf, type TypedArray } from '../../layout/elements';
import { dataViewOf, toScalar, writeNumeric } from '../../layout/scalars';
import { Struct } from '../../layout/struct';
import { NUMERIC_TYPES, type NumericType } from '../../layout/types';
import { CELL } from '../../opencl/kernelArguments';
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

/** Checks a value against one parameter. Throws a `Mismatch`, to which the caller adds the parameter's name. */
export type Binder = (value: unknown, direction: Direction, owner: ContextOwner) => Argument;

function mismatch(value: unknown, advice: string): Mismatch {
  return new Mismatch('ARGUMENT_TYPE', describe(value), advice);
}

function checkInput(value: unknown, direction: Direction): void {
  if (direction === 'in') return;
  const advice = 'The kernel takes this parameter by value: use in(), and check the order of the arguments.';
  throw new Mismatch('ARGUMENT_TYPE', `${describe(value)} through ${direction}()`, advice);
}

/** A vector or a struct is copied when it is given, so asynchronous work that writes it must be done by then. */
const waitForValue = (value: unknown): void => waitUntilUsable([reading(value)]);

function numericBinder(type: NumericType): Binder {
  const { scalar, width, size } = type;
  if (width === 1 && scalar.name !== 'half') {
    const cell = elementOfScalar(scalar).over(new Uint8Array(CELL.buffer, 0, size)) as TypedArray;
    // Most scalars are the same from launch to launch.
    let last: (Argument & { kind: 'scalar' }) | undefined;
    return (value, direction) => {
      checkInput(value, direction);
      if (!last || !Object.is(last.value, value)) last = { kind: 'scalar', cell, value: toScalar(scalar, value) };
      return last;
    };
  }
  return (value, direction) => {
    checkInput(value, direction);
    waitForValue(value);
    const bytes = new DataView(new ArrayBuffer(size));
    writeNumeric(bytes, 0, type, value);
    return { kind: 'bytes', bytes };
  };
}

const ULONG_CELL = new BigUint64Array(CELL.buffer, 0, 1);

/** For a parameter that the rewriter has added to a kernel. */
export const ulongArgument = (value: number): Argument => ({ kind: 'scalar', cell: ULONG_CELL, value: BigInt(value) });

function structBinder(slot: Slot): Binder {
  const { typeName, size } = slot.parameter;
  return (value, direction, owner) => {
    checkInput(value, direction);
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
      use.fits = slot;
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
    const use = value instanceof CLBuffer ? value.region.usedAs(direction) : undefined;
    return use?.fits === slot && use.region.isUsable ? use : checkFully(value, direction, owner);
  };
}

function imageBinder(slot: Slot): Binder {
  const { typeName, access, kind } = slot.parameter;
  const fitting = { readOnly: 'in', writeOnly: 'out', readWrite: undefined }[access];
  return (value, direction, owner) => {
    if (!(value instanceof CLImage)) throw mismatch(value, 'Pass an image from cl.image().');
    value.check(slot.where, owner);
    if (kind === 'image' && typeName !== `image${value.size.length}d_t`) {
      const advice = /^image\dd_t$/.test(typeName)
        ? `Pass a ${typeName[5]}D one.`
        : 'Declare the parameter as image1d_t, image2d_t or image3d_t.';
      throw new Mismatch('ARGUMENT_TYPE', `a ${value.size.length}D image`, advice);
    }
    if (direction !== (fitting ?? direction))
      throw new Mismatch('ARGUMENT_TYPE', `an image through ${direction}()`, `Use ${fitting}().`);
    checkAccess(slot, value, kind === 'image' && !fitting ? 'inout' : direction);
    return { kind: 'object', object: value, direction };
  };
}

function samplerBinder({ where, parameter }: Slot): Binder {
  return (value, direction, owner) => {
    if (!(value instanceof CLSampler)) throw mismatch(value, 'Pass a sampler from cl.sampler().');
    checkInput(value, direction);
    // Drivers know a sampler by its type's name, and would pass any other name's bytes as they are.
    if (parameter.kind === 'sampler' && parameter.typeName !== 'sampler_t')
      throw mismatch(value, 'Declare the parameter as sampler_t, with no typedef.');
    value.check(where, owner);
    return { kind: 'object', object: value, direction };
  };
}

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
  const size = scalar ? 4 : parameter.typeName === 'void' ? 1 : parameter.size;
  if (size === undefined) {
    throw new Mismatch(
      'ARGUMENT_TYPE',
      'local(n)',
      "The element's size is not known; use localFloats(n) or localInts(n).",
    );
  }
  // OpenCL has no empty local memory.
  const bytes = Math.max(count, 1) * size;
  // The same object as last time needs no call to the driver.
  return slot.lastLocal?.bytes === bytes ? slot.lastLocal : (slot.lastLocal = { kind: 'local', bytes });
}
