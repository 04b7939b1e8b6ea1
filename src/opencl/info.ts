import { api } from './api';
import { getWord, WORD_BYTES } from './handles';
import type { CallName } from './signatures';
import { check } from './status';

type InfoCall = Extract<CallName, `clGet${string}Info`>;

const scratch = new Uint32Array(64);
const sizeOut = new Uint32Array(2);

/** Reads one object's properties through a `clGet...Info` function. */
export class Info {
  constructor(
    private readonly call: InfoCall,
    /** The function's leading arguments, which identify the object: for example a kernel and a device. */
    private readonly leadingArguments: readonly number[],
  ) {}

  /** A `cl_uint`, `cl_ulong`, `size_t` or handle. */
  number(property: number): number {
    scratch[0] = scratch[1] = 0;
    this.read(property, 8, scratch);
    return scratch[0] + scratch[1] * 2 ** 32;
  }

  /** An array of `size_t` or of handles. */
  sizes(property: number): number[] {
    const count = this.read(property, scratch.byteLength, scratch) / WORD_BYTES;
    return Array.from({ length: count }, (_, index) => getWord(scratch, index));
  }

  text(property: number): string {
    const bytes = Buffer.allocUnsafe(this.read(property, 0, null));
    if (bytes.length === 0) return '';
    this.read(property, bytes.length, bytes.fill(0));
    const end = bytes.indexOf(0);
    return bytes.toString('utf8', 0, end < 0 ? bytes.length : end).trim();
  }

  /** Reads a property into `target`, and returns the property's size in bytes. */
  private read(property: number, size: number, target: ArrayBufferView | null): number {
    const call = api[this.call] as (...values: unknown[]) => number;
    sizeOut[0] = sizeOut[1] = 0;
    check(this.call, call(...this.leadingArguments, property, size, target, sizeOut));
    return getWord(sizeOut);
  }
}

type ListCall = (capacity: number, target: Uint32Array | null, count: Uint32Array | null) => number;

/** Calls `list` twice, to count the handles and then to fetch them. The status `emptyStatus` means an empty list. */
export function listHandles<T extends number>(call: CallName, list: ListCall, emptyStatus?: number): T[] {
  const count = new Uint32Array(1);
  const status = list(0, null, count);
  if (status === emptyStatus) return [];
  check(call, status);
  if (count[0] === 0) return [];
  const handles = new Uint32Array((count[0]! * WORD_BYTES) / 4);
  check(call, list(count[0]!, handles, null));
  return Array.from({ length: count[0]! }, (_, index) => getWord(handles, index) as T);
}
