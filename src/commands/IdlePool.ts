/** Unused memory that is kept for reuse. When either limit is exceeded, the least recently used items are freed. */
export class IdlePool<T extends { readonly byteLength: number }> {
  private readonly items: T[] = [];
  private bytes = 0;

  constructor(
    private readonly maxItems: number,
    private readonly maxBytes: number,
    private readonly free?: (item: T) => void,
  ) {}

  /**
   * Removes and returns the most recently used item that has exactly this size and satisfies `fits`, if there is one.
   */
  take(byteLength: number, fits?: (item: T) => boolean): T | undefined {
    const at = this.items.findLastIndex((item) => item.byteLength === byteLength && (fits?.(item) ?? true));
    if (at < 0) return undefined;
    this.bytes -= byteLength;
    return this.items.splice(at, 1)[0];
  }

  /** Adds an item to the pool, or frees it if it is larger than the whole pool may be. */
  give(item: T): void {
    if (item.byteLength > this.maxBytes) return this.free?.(item);
    this.items.push(item);
    this.bytes += item.byteLength;
    while (this.items.length > this.maxItems || this.bytes > this.maxBytes) this.freeOldest();
  }

  empty(): void {
    while (this.items.length > 0) this.freeOldest();
  }

  private freeOldest(): void {
    const oldest = this.items.shift()!;
    this.bytes -= oldest.byteLength;
    this.free?.(oldest);
  }
}
