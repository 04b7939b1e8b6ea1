declare const brand: unique symbol;
/** Handles are addresses held as numbers, which koffi passes without allocating. */
type Handle<Kind extends string> = number & { readonly [brand]: Kind };

export type PlatformHandle = Handle<'platform'>;
export type DeviceHandle = Handle<'device'>;
export type ContextHandle = Handle<'context'>;
export type QueueHandle = Handle<'queue'>;
export type MemoryHandle = Handle<'memory'>;
export type SamplerHandle = Handle<'sampler'>;
export type ProgramHandle = Handle<'program'>;
export type KernelHandle = Handle<'kernel'>;
export type EventHandle = Handle<'event'>;

/** The size of a "word": a pointer, a handle or a `size_t`. */
export const WORD_BYTES = process.arch === 'ia32' || process.arch === 'arm' ? 4 : 8;

/** Writes one `size_t` or handle. Two 32-bit halves avoid a BigInt on every launch. */
export function setWord(target: Uint32Array, index: number, value: number): void {
  if (WORD_BYTES === 4) {
    target[index] = value;
  } else {
    const high = Math.floor(value / 2 ** 32);
    target[2 * index] = value - high * 2 ** 32;
    target[2 * index + 1] = high;
  }
}

/** Reads one `size_t` or handle. `index` counts words, not elements of `source`. */
export function getWord(source: Uint32Array, index = 0): number {
  return WORD_BYTES === 4 ? source[index]! : source[2 * index]! + source[2 * index + 1]! * 2 ** 32;
}

/** A C array of `size_t` or of handles. */
export function words(values: readonly number[]): Uint32Array {
  const array = new Uint32Array((values.length * WORD_BYTES) / 4);
  values.forEach((value, index) => setWord(array, index, value));
  return array;
}
