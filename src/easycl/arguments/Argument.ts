import type { Memory } from '../../commands/Memory';
import type { HostArray, RawBytes, TypedArray } from '../../layout/elements';
import type { ScalarValue } from '../../layout/scalars';
import type { Struct } from '../../layout/struct';
import type { NumericType } from '../../layout/types';
import type { CLBuffer } from '../../wrappers/CLBuffer';
import type { CLImage } from '../../wrappers/CLImage';
import type { CLSampler } from '../../wrappers/CLSampler';
import type { DeviceObject } from '../../wrappers/DeviceObject';
import type { Direction, RegionUse } from '../../wrappers/storage/Region';
import type { PointerSummary } from '../build/description';
import type { KernelParameter } from '../build/parameters';

/**
 * What `out()` and `inout()` accept: a device buffer, an image, a typed array, a struct array, raw bytes, a plain array
 * of numbers (nested, for vectors), or `null` for a null pointer.
 */
export type OutputArgument =
  CLBuffer | CLImage | HostArray | RawBytes | (number | bigint)[] | (number | bigint)[][] | null;

/**
 * What `in()` accepts: any {@link OutputArgument}, a sampler, a scalar, or an array for a vector. A plain object is the
 * value of a struct, and needs the struct as its type: `in(value, Body)`.
 */
export type InputArgument =
  | OutputArgument
  | CLSampler
  | ScalarValue
  | readonly ScalarValue[]
  | readonly (readonly ScalarValue[])[]
  | Readonly<Record<string, unknown>>;

/** @internal A kernel parameter, with the facts that are needed to check its arguments worked out in advance. */
export interface Slot {
  readonly parameter: KernelParameter;
  readonly kernel: string;
  /** Starts the messages about this parameter, such as `square, argument 0 (global float *x)`. */
  readonly where: string;
  /** The type of the value or of the pointer's elements, if that is a scalar or a vector. */
  readonly numeric: NumericType | undefined;
  readonly summary: PointerSummary;
  /** The last struct that matched the parameter's fields, cached to skip the comparison. */
  matched: Struct | undefined;
  /** The last `local(n)` argument, cached so that repeating it allocates nothing. */
  lastLocal: { readonly kind: 'local'; readonly bytes: number } | undefined;
}

/** @internal A checked argument, ready for a launch. */
export type Argument =
  /** `cell` is a shared one-element array through which `value` is passed to the driver. */
  | { readonly kind: 'scalar'; readonly cell: TypedArray; readonly value: number | bigint }
  /** A vector, a `half` or a struct, passed by value. */
  | { readonly kind: 'bytes'; readonly bytes: ArrayBufferView }
  | { readonly kind: 'null' }
  | { readonly kind: 'local'; readonly bytes: number }
  | RegionUse
  /** Device memory that the library allocated itself. `byteLength` is the array's size, if the memory may be larger. */
  | { readonly kind: 'memory'; readonly memory: Memory; readonly byteLength?: number }
  | { readonly kind: 'object'; readonly object: DeviceObject; readonly direction: Direction }
  | HostArgument;

/** @internal A host array. It is checked again when the launch starts, because it may have changed by then. */
export interface HostArgument {
  readonly kind: 'host';
  readonly slot: Slot;
  readonly value: unknown;
  readonly direction: Direction;
}
