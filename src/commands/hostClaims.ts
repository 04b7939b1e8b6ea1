import { types } from 'node:util';
import { isGone } from '../layout/bytes';
import { StructArray } from '../layout/struct';
import { addressOf } from '../opencl/library';

/** Which host arrays asynchronous work is using, from its call until it settles. */

export interface HostUse {
  /** Any host array: typed, plain, nested, raw bytes or structs. Anything else claims nothing. */
  readonly array: unknown;
  readonly writes: boolean;
}

export interface Claimant {
  /** Blocks until it has settled. */
  block(): void;
}

interface Span {
  readonly memory: object;
  readonly start: number;
  readonly end: number;
}

interface Claim extends Span {
  readonly by: Claimant;
}

const claims = { readers: new Map<object, Set<Claim>>(), writers: new Map<object, Set<Claim>>() };
/** Several objects can stand for one shared memory, so those are told apart by address. */
const SHARED = {};

function spansOf(array: unknown, isRow = false): Span[] {
  if (array instanceof StructArray) return spansOf(array.bytes);
  if (Array.isArray(array)) {
    const rows = !isRow && typeof array[0] === 'object' ? array.flatMap((row) => spansOf(row, true)) : [];
    return [{ memory: array, start: 0, end: 1 }, ...rows];
  }
  const isView = ArrayBuffer.isView(array);
  if ((!isView && !types.isAnyArrayBuffer(array)) || isGone(array)) return [];
  const view = isView ? array : new Uint8Array(array);
  const isShared = types.isSharedArrayBuffer(view.buffer);
  const start = isShared ? addressOf(view) : view.byteOffset;
  return [{ memory: isShared ? SHARED : view.buffer, start, end: start + view.byteLength }];
}

function* conflicts({ memory, start, end }: Span, writes: boolean): Generator<[Claim, Set<Claim>]> {
  for (const others of [claims.writers.get(memory), writes ? claims.readers.get(memory) : undefined]) {
    for (const claim of others ?? []) if (claim.start < end && start < claim.end) yield [claim, others!];
  }
}

/** Claims `uses` until `release`. `blockers` is the earlier work that must settle before `by` starts. */
export function claimHostArrays<T extends Claimant>(
  uses: readonly HostUse[],
  by: T,
): { blockers: T[]; release: () => void } {
  const blockers = new Set<T>();
  const own = uses.flatMap(({ array, writes }) =>
    spansOf(array).map((span) => {
      for (const [other, among] of conflicts(span, writes)) {
        if (other.by === by) continue;
        blockers.add(other.by as T);
        // This work settles after that one, so it stands for it from now on.
        if (writes && span.start <= other.start && other.end <= span.end) among.delete(other);
      }
      const [claim, table] = [{ ...span, by }, writes ? claims.writers : claims.readers];
      table.set(span.memory, (table.get(span.memory) ?? new Set<Claim>()).add(claim));
      return { claim, table };
    }),
  );
  const release = (): void => {
    for (const { claim, table } of own) {
      const others = table.get(claim.memory);
      others?.delete(claim);
      if (others?.size === 0) table.delete(claim.memory);
    }
  };
  return { blockers: [...blockers], release };
}

/** Blocks until a call may read `array`, or with `writes`, change it. */
export function waitForHostArray(array: unknown, writes: boolean): void {
  if (claims.writers.size === 0 && (!writes || claims.readers.size === 0)) return;
  for (const span of spansOf(array)) for (const [{ by }] of [...conflicts(span, writes)]) by.block();
}
