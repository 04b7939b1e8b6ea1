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

/** The type of indexes. */
export const UINT = NUMERIC_TYPES.get('uint')!.scalar;
const template = order + radix;
const [DIGIT_BITS, DIGITS] = [8, 256];
/** In the `gpu` shape, a work-item has this many keys of a tile, and a block has this many tiles, which share its counts. */
const [GPU_RUN, GPU_TILES] = [16, 2];
const BLOCKS_PER_CORE = 8;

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

  constructor(
    private readonly cl: EasyCL,
    name: string,
    private readonly shape: Shape,
    private readonly scalar: Scalar,
    hasIndexes: boolean,
  ) {
    const room = (this.room = shape === 'cpu' ? 1 : groupSize(cl, GPU_RUN * (scalar.size + 5), 3 / 4));
    const values = { ...orderValues(scalar), shape, room, hasIndexes };
    this.program = OperationProgram.of(cl, name, { template, values });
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
    const carried = indexes ? [indexes.memory, pass.scratch(4 * n)] : [];
    // The last pass writes the caller's indexes.
    if (size % 2 === 1) carried.reverse();
    for (let shift = 0; shift < 8 * size; shift += DIGIT_BITS) {
      const input = [from.memory, from.first, n, span, flip, shift, counts];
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

  /** Few, long blocks keep the places that a core writes to together. */
  private cpuSpan(n: number): number {
    const { context, device } = this.cl;
    const even = Math.ceil(n / (BLOCKS_PER_CORE * device.computeUnits));
    return context.quirks.endsLongLoops ? 8192 : Math.max(8192, even);
  }
}
