import type { Memory } from '../../commands/Memory';
import type { EasyCL } from '../../easycl/EasyCL';
import type { Scalar } from '../../layout/types';
import { Scanner } from '../scan/Scanner';
import { OperationProgram } from '../common/OperationProgram';
import type { Pass } from '../common/Pass';
import { groupSize, type Shape } from '../common/shapes';
import template from './radix.cl?raw';

/** The unsigned type of each size in bytes. */
export const WORDS: Readonly<Record<number, string>> = { 1: 'uchar', 2: 'ushort', 4: 'uint', 8: 'ulong' };
const INFINITY_BITS: Readonly<Record<number, string>> = { 2: '0x7C00', 4: '0x7F800000', 8: '0x7FF0000000000000' };
const [DIGIT_BITS, DIGITS] = [8, 256];
/** In the `gpu` shape, a work-item has this many keys of a tile, and a block has this many tiles, which share its counts. */
const [GPU_RUN, GPU_TILES] = [16, 2];
const BLOCKS_PER_CORE = 8;

/** The keys from `first` on. */
interface Keys {
  readonly memory: Memory;
  readonly first: number;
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
    const { size, kind } = scalar;
    const room = (this.room = shape === 'cpu' ? 1 : groupSize(cl, GPU_RUN * (size + 5), 3 / 4));
    const key = { word: WORDS[size], size, kind, infinity: INFINITY_BITS[size] };
    const values = { ...key, shape, room, hasIndexes };
    this.program = OperationProgram.of(cl, name, { template, values });
    this.scanner = Scanner.ofCounts(cl, name, shape);
  }

  get programs(): OperationProgram[] {
    return [this.program, this.scanner.program];
  }

  /** Sorts `n` keys, at least one, in place. `indexes` gets where each came from, counted from `firstIndex`. */
  run(pass: Pass, keys: Keys, n: number, descending: boolean, indexes?: { memory: Memory; firstIndex: number }): void {
    const { program } = this;
    const { size } = this.scalar;
    const lanes = program.fittedGroup(this.room, 'count', 'spread');
    const span = this.shape === 'cpu' ? this.cpuSpan(n) : lanes * GPU_RUN * GPU_TILES;
    const blocks = Math.ceil(n / span);
    const counts = pass.scratch(4 * blocks * DIGITS);
    const locals = this.shape === 'cpu' ? [] : [lanes * GPU_RUN, Math.ceil((lanes * GPU_RUN * 33) / 32)];
    const flip = descending ? 2n ** BigInt(8 * size) - 1n : 0n;
    let [from, to]: [Keys, Keys] = [keys, { memory: pass.scratch(n * size), first: 0 }];
    const carried = indexes ? [indexes.memory, pass.scratch(4 * n)] : [];
    // The last pass writes the caller's indexes.
    if (size % 2 === 1) carried.reverse();
    for (let shift = 0; shift < 8 * size; shift += DIGIT_BITS) {
      const input = [from.memory, from.first, n, span, size === 8 ? flip : Number(flip), shift, counts];
      pass.launch(program.kernel('count'), input, blocks * lanes, lanes);
      this.scanner.run(pass, counts, counts, [0, blocks * DIGITS], true);
      const output = [to.memory, to.first, ...(indexes ? [...carried, indexes.firstIndex] : [])];
      pass.launch(program.kernel('spread'), [...input, ...output, ...locals], blocks * lanes, lanes);
      [from, to] = [to, from];
      carried.reverse();
    }
    if (from !== keys) pass.copy([from.memory, 0], [keys.memory, keys.first * size], n * size);
  }

  /** Few, long blocks keep the places that a core writes to together. */
  private cpuSpan(n: number): number {
    const { context, device } = this.cl;
    const even = Math.ceil(n / (BLOCKS_PER_CORE * device.computeUnits));
    return context.quirks.endsLongLoops ? 8192 : Math.max(8192, even);
  }
}
