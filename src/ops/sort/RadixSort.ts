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

/** The type of indexes. */
export const UINT = NUMERIC_TYPES.get('uint')!.scalar;
const [PLAIN, WITH_SPLIT] = [order + radix, order + radix + split];
const [DIGIT_BITS, DIGITS] = [8, 256];
/** In the `gpu` shape, a work-item has this many keys of a tile, and a block has this many tiles, which share its counts. */
const [GPU_RUN, GPU_TILES] = [16, 2];
const BLOCKS_PER_CORE = 8;
const SPLIT = { buckets: 256, bins: 8192 };
/** Below this, the plain passes mostly stay in the cache, and a split gains little. */
const LEAST_TO_SPLIT = 2 ** 22;

/** The keys from `first` on. */
interface Keys {
  readonly memory: Memory;
  readonly first: number;
}

/** Gets where each key came from, counted from `firstIndex`. */
interface Indexes {
  readonly memory: Memory;
  readonly firstIndex: number;
}

/** The kernels of a stable sort of one scalar type, and the way to run them on device memory. */
export class RadixSort {
  private readonly program: OperationProgram;
  private readonly scanner: Scanner;
  private readonly room: number;
  private readonly maySplit: boolean;

  /** Given the number of keys `n`, a long sort on a CPU starts with a split that keeps later passes in the cache. */
  constructor(
    private readonly cl: EasyCL,
    name: string,
    private readonly shape: Shape,
    private readonly scalar: Scalar,
    hasIndexes: boolean,
    n = 0,
  ) {
    const isLong = shape === 'cpu' && n >= LEAST_TO_SPLIT && !cl.context.quirks.endsLongLoops;
    this.maySplit = isLong && scalar.size === 4 && !hasIndexes;
    const room = (this.room = shape === 'cpu' ? 1 : groupSize(cl, GPU_RUN * (scalar.size + 5), 3 / 4));
    const values = { ...orderValues(scalar), shape, room, hasIndexes, split: this.maySplit && SPLIT };
    this.program = OperationProgram.of(cl, name, { template: this.maySplit ? WITH_SPLIT : PLAIN, values });
    this.scanner = Scanner.ofCounts(cl, name, shape);
  }

  get programs(): OperationProgram[] {
    return [this.program, this.scanner.program];
  }

  /** Sorts `n` keys, at least one, in place. */
  run(pass: Pass, keys: Keys, n: number, descending: boolean, indexes?: Indexes): void {
    const { program } = this;
    const { size } = this.scalar;
    const lanes = program.fittedGroup(this.room, 'count', 'spread');
    const span = this.shape === 'cpu' ? this.cpuSpan(n) : lanes * GPU_RUN * GPU_TILES;
    const blocks = Math.ceil(n / span);
    const counts = pass.scratch(4 * blocks * DIGITS);
    const locals = this.shape === 'cpu' ? [] : [lanes * GPU_RUN, Math.ceil((lanes * GPU_RUN * 33) / 32)];
    const flip = flipOf(this.scalar, descending);
    let [from, to]: [Keys, Keys] = [keys, { memory: pass.scratch(n * size), first: 0 }];
    const isSorted = this.maySplit ? [this.sortBySplit(pass, keys, n, flip, to.memory)] : [];
    const carried = indexes ? [indexes.memory, pass.scratch(4 * n)] : [];
    // The last pass writes the caller's indexes.
    if (size % 2 === 1) carried.reverse();
    for (let shift = 0; shift < 8 * size; shift += DIGIT_BITS) {
      const input = [from.memory, from.first, n, span, flip, shift, counts, ...isSorted];
      pass.launch(program.kernel('count'), input, blocks * lanes, lanes);
      this.scanner.run(pass, counts, counts, [0, blocks * DIGITS], true);
      const output = [to.memory, to.first, ...(indexes ? [...carried, indexes.firstIndex] : [])];
      pass.launch(program.kernel('spread'), [...input, ...output, ...locals], blocks * lanes, lanes);
      [from, to] = [to, from];
      carried.reverse();
    }
    if (from !== keys) pass.copy([from.memory, 0], [keys.memory, keys.first * size], n * size);
  }

  /** `run` for the indexes alone. The keys stay as they are. */
  runOnCopy(pass: Pass, keys: Keys, n: number, descending: boolean, indexes: Indexes): void {
    const { size } = this.scalar;
    const memory = pass.scratch(n * size);
    pass.copy([keys.memory, keys.first * size], [memory, 0], n * size);
    this.run(pass, { memory, first: 0 }, n, descending, indexes);
  }

  /** Gives memory whose first word says whether the keys were even enough, and so are sorted. Only the device knows. */
  private sortBySplit(pass: Pass, keys: Keys, n: number, flip: number | bigint, spare: Memory): Memory {
    const { program } = this;
    const span = this.cpuSpan(n);
    const blocks = Math.ceil(n / span);
    const [plan, counts] = [pass.scratch(12 + 2 * SPLIT.bins), pass.scratch(4 * blocks * SPLIT.buckets)];
    const input = [keys.memory, keys.first, n, flip, plan];
    // One core sorts a bucket, so none may be much more than a core's share.
    pass.launch(program.kernel('plan_split'), [...input, Math.max(16, this.cl.device.computeUnits)], 1, 1);
    pass.launch(program.kernel('count_buckets'), [...input, span, counts], blocks, 1);
    this.scanner.run(pass, counts, counts, [0, blocks * SPLIT.buckets], true);
    pass.launch(program.kernel('fill_buckets'), [...input, span, counts, spare], blocks, 1);
    pass.launch(program.kernel('sort_bucket'), [...input, blocks, counts, spare], SPLIT.buckets, 1);
    return plan;
  }

  /** Few, long blocks keep the places that a core writes to together. */
  private cpuSpan(n: number): number {
    const { context, device } = this.cl;
    const even = Math.ceil(n / (BLOCKS_PER_CORE * device.computeUnits));
    return context.quirks.endsLongLoops ? 8192 : Math.max(8192, even);
  }
}
