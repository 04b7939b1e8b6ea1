import type { Memory } from '../../commands/Memory';
import type { EasyCL } from '../../easycl/EasyCL';
import { NUMERIC_TYPES, type Scalar } from '../../layout/types';
import { Scanner } from '../scan/Scanner';
import { OperationProgram } from '../common/OperationProgram';
import type { Pass } from '../common/Pass';
import { groupSize, type Shape } from '../common/shapes';
import { flipOf, orderValues } from './order';
import order from './order.cl?raw';
import radix from './radix.cl?raw';
import split from './split.cl?raw';

/** The element type of index arrays. */
export const UINT = NUMERIC_TYPES.get('uint')!.scalar;
const PLAIN_TEMPLATE = order + radix;
const SPLIT_TEMPLATE = order + radix + split;
const DIGIT_BITS = 8;
const DIGITS = 2 ** DIGIT_BITS;
/**
 * In the `gpu` shape, a work-group sorts one tile at a time in local memory. Each work-item has this many of the tile's
 * keys.
 */
const KEYS_PER_ITEM = 16;
/** The tiles in a block. A block is the keys of one work-group, and has one set of digit counts. */
const TILES_PER_BLOCK = 2;
const BLOCKS_PER_CORE = 8;
/** The variables of split.cl. */
const SPLIT = { buckets: 256, bins: 8192 };
/** Fewer keys than this mostly stay in the cache anyway, so splitting them into buckets gains little. */
const MIN_KEYS_TO_SPLIT = 2 ** 22;

/** The keys to sort, which start at the index `first` of `memory`. */
interface Keys {
  readonly memory: Memory;
  readonly first: number;
}

/** Receives the original index of each sorted key. The first key's index is `firstIndex`. */
interface Indexes {
  readonly memory: Memory;
  readonly firstIndex: number;
}

/** Builds and launches the kernels of a stable radix sort of one scalar type, on device memory. */
export class RadixSort {
  private readonly program: OperationProgram;
  private readonly scanner: Scanner;
  private readonly maxGroupSize: number;
  private readonly maySplit: boolean;

  /** `n` is the number of keys. On a CPU, many keys are first split into buckets that fit the cache (split.cl). */
  constructor(
    private readonly cl: EasyCL,
    name: string,
    private readonly shape: Shape,
    private readonly scalar: Scalar,
    hasIndexes: boolean,
    n = 0,
  ) {
    const isLong = shape === 'cpu' && n >= MIN_KEYS_TO_SPLIT && !cl.context.quirks.truncatesLongLoops;
    this.maySplit = isLong && scalar.size === 4 && !hasIndexes;
    this.maxGroupSize = shape === 'cpu' ? 1 : groupSize(cl, KEYS_PER_ITEM * (scalar.size + 5), 3 / 4);
    const values = {
      ...orderValues(scalar),
      shape,
      maxGroupSize: this.maxGroupSize,
      hasIndexes,
      split: this.maySplit && SPLIT,
    };
    this.program = OperationProgram.cached(cl, name, {
      template: this.maySplit ? SPLIT_TEMPLATE : PLAIN_TEMPLATE,
      values,
    });
    this.scanner = Scanner.ofCounts(cl, name, shape);
  }

  get programs(): OperationProgram[] {
    return [this.program, this.scanner.program];
  }

  /** Sorts `n` keys in place. `n` must be at least 1. */
  run(pass: Pass, keys: Keys, n: number, descending: boolean, indexes?: Indexes): void {
    const { program } = this;
    const { size } = this.scalar;
    const group = program.allowedGroupSize(this.maxGroupSize, 'count', 'spread');
    const span = this.shape === 'cpu' ? this.cpuSpan(n) : group * KEYS_PER_ITEM * TILES_PER_BLOCK;
    const blocks = Math.ceil(n / span);
    const counts = pass.scratch(4 * blocks * DIGITS);
    // The lengths of the local arrays `tile` and `slots` in radix.cl.
    const locals = this.shape === 'cpu' ? [] : [group * KEYS_PER_ITEM, Math.ceil((group * KEYS_PER_ITEM * 33) / 32)];
    const flip = flipOf(this.scalar, descending);
    let [from, to]: [Keys, Keys] = [keys, { memory: pass.scratch(n * size), first: 0 }];
    const isSorted = this.maySplit ? [this.sortBySplit(pass, keys, n, flip, to.memory)] : [];
    // Like the keys, the indexes move back and forth between two buffers: [source, destination].
    const indexBuffers = indexes ? [indexes.memory, pass.scratch(4 * n)] : [];
    // With an odd number of passes, start the other way round, so that the last pass writes to the caller's buffer.
    if (size % 2 === 1) indexBuffers.reverse();
    for (let shift = 0; shift < 8 * size; shift += DIGIT_BITS) {
      const input = [from.memory, from.first, n, span, flip, shift, counts, ...isSorted];
      pass.launch(program.kernel('count'), input, blocks * group, group);
      this.scanner.run(pass, counts, counts, [0, blocks * DIGITS], true);
      const output = [to.memory, to.first, ...(indexes ? [...indexBuffers, indexes.firstIndex] : [])];
      pass.launch(program.kernel('spread'), [...input, ...output, ...locals], blocks * group, group);
      [from, to] = [to, from];
      indexBuffers.reverse();
    }
    if (from !== keys) pass.copy([from.memory, 0], [keys.memory, keys.first * size], n * size);
  }

  /** Like `run`, but sorts a copy of the keys, so only the indexes are written. */
  runOnCopy(pass: Pass, keys: Keys, n: number, descending: boolean, indexes: Indexes): void {
    const { size } = this.scalar;
    const memory = pass.scratch(n * size);
    pass.copy([keys.memory, keys.first * size], [memory, 0], n * size);
    this.run(pass, { memory, first: 0 }, n, descending, indexes);
  }

  /**
   * Tries to sort by splitting into buckets. The device decides whether the keys are spread evenly enough for that, so
   * this returns device memory whose first `uint` is nonzero if they are now sorted. The radix passes then return at
   * once.
   */
  private sortBySplit(pass: Pass, keys: Keys, n: number, flip: number | bigint, spare: Memory): Memory {
    const { program } = this;
    const span = this.cpuSpan(n);
    const blocks = Math.ceil(n / span);
    // The size of the struct Plan in split.cl.
    const plan = pass.scratch(12 + 2 * SPLIT.bins);
    const counts = pass.scratch(4 * blocks * SPLIT.buckets);
    const input = [keys.memory, keys.first, n, flip, plan];
    // Each bucket is sorted by one core, so no bucket may hold much more than one core's share of the keys.
    pass.launch(program.kernel('plan_split'), [...input, Math.max(16, this.cl.device.computeUnits)], 1, 1);
    pass.launch(program.kernel('count_buckets'), [...input, span, counts], blocks, 1);
    this.scanner.run(pass, counts, counts, [0, blocks * SPLIT.buckets], true);
    pass.launch(program.kernel('fill_buckets'), [...input, span, counts, spare], blocks, 1);
    pass.launch(program.kernel('sort_bucket'), [...input, blocks, counts, spare], SPLIT.buckets, 1);
    return plan;
  }

  /** The number of keys in a block. With few, long blocks, each core writes long contiguous runs. */
  private cpuSpan(n: number): number {
    const { context, device } = this.cl;
    const evenShare = Math.ceil(n / (BLOCKS_PER_CORE * device.computeUnits));
    return context.quirks.truncatesLongLoops ? 8192 : Math.max(8192, evenShare);
  }
}
