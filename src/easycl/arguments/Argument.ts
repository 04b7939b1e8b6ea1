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

/** What a kernel can write to. */
export type OutputArgument =
  CLBuffer | CLImage | HostArray | RawBytes | (number | bigint)[] | (number | bigint)[][] | null;

/** What a kernel can read. An object is a struct's value, and needs that struct as its explicit type. */
export type InputArgument =
  | OutputArgument
  | CLSampler
  | ScalarValue
  | readonly ScalarValue[]
  | readonly (readonly ScalarValue[])[]
  | Readonly<Record<string, unknown>>;

/** @internal A parameter, with what binding it needs worked out in advance. */
export interface Slot {
  readonly parameter: KernelParameter;
  readonly kernel: string;
  /** Names it in messages. */
  readonly where: string;
  readonly numeric: NumericType | undefined;
  readonly summary: PointerSummary;
  /** The struct that was last found to match its fields. */
  matched: Struct | undefined;
  lastLocal: { readonly kind: 'local'; readonly bytes: number } | undefined;
}

/** @internal A checked argument, ready for a launch. */
export type Argument =
  | { readonly kind: 'scalar'; readonly cell: TypedArray; readonly value: number | bigint }
  | { readonly kind: 'bytes'; readonly bytes: ArrayBufferView }
  | { readonly kind: 'null' }
  | { readonly kind: 'local'; readonly bytes: number }
  | RegionUse
  /** What an operation has placed or taken from the pool itself. `byteLength` is the array's, if that may be less. */
  | { readonly kind: 'memory'; readonly memory: Memory; readonly byteLength?: number }
  | { readonly kind: 'object'; readonly object: DeviceObject; readonly direction: Direction }
  | HostArgument;

/** @internal A host array. It is looked at again when the run starts. */
export interface HostArgument {
  readonly kind: 'host';
  readonly slot: Slot;
  readonly value: unknown;
  readonly direction: Direction;
}
