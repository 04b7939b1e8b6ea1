import type { EntryMetadata } from '../../cache/entry';
import { tuningKey } from '../../cache/keys';
import type { EasyCL } from '../../easycl/EasyCL';
import type { Scalar } from '../../layout/types';
import { DEVICE } from '../../opencl/constants';
import { deviceProperties } from '../../opencl/devices';
import { PerEasyCL } from '../common/PerEasyCL';
import type { Shape } from '../common/shapes';

/**
 * The size of the block of the result that one work-item of `matmul` computes. `matmul.tune` returns the fastest one.
 */
export interface MatmulBlocking {
  /** The block's number of rows. */
  readonly rows: number;
  /** The block's number of columns: counted in vectors for the `'cpu'` shape, and in elements for the `'gpu'` shape. */
  readonly across: number;
  /** For the `'cpu'` shape, the number of elements in a vector. For `'gpu'`, the side of the square work-group. */
  readonly width: number;
}

type Pairs = readonly (readonly [rows: number, across: number])[];
/**
 * A CPU with 64-byte vectors has 32 vector registers, and others are assumed to have 16. A block uses up to three
 * quarters of them.
 */
const MANY_REGISTERS: Pairs = [[6, 4], [12, 2], [8, 3], [4, 4], [8, 2]]; // prettier-ignore
const FEW_REGISTERS: Pairs = [[6, 2], [4, 3], [4, 2], [8, 1]]; // prettier-ignore
const GPU_BLOCKS: Pairs = [[4, 4], [2, 2], [8, 4], [4, 2]]; // prettier-ignore

/** @internal The blockings that tuning tries. The first is the default. */
export function blockingsFor({ device }: EasyCL, shape: Shape, { size }: Scalar): MatmulBlocking[] {
  const withWidth = (pairs: Pairs, width: number): MatmulBlocking[] =>
    pairs.map(([rows, across]) => ({ rows, across, width }));
  if (shape === 'gpu') {
    const fits = ({ rows, across, width }: MatmulBlocking): boolean =>
      (rows + across + 1) * width ** 2 * size <= device.localMemorySize && width ** 2 <= device.maxWorkGroupSize;
    return [...withWidth(GPU_BLOCKS, 16), ...withWidth(GPU_BLOCKS, 8), ...withWidth([[4, 4]], 1)].filter(fits);
  }
  const floats = deviceProperties(device.id).number(DEVICE.NATIVE_VECTOR_WIDTH_FLOAT);
  const bytes = floats >= 16 ? 64 : floats >= 8 ? 32 : 16;
  return withWidth(bytes === 64 ? MANY_REGISTERS : FEW_REGISTERS, bytes / size);
}

/** The cache entry that `matmul.tune` writes. `table` has the fastest blocking first. */
interface TuningEntry extends EntryMetadata {
  readonly table: readonly { readonly variant: MatmulBlocking; readonly time: number }[];
}

const chosenBlockings = new PerEasyCL<MatmulBlocking>();

const problemOf = (shape: Shape, { name }: Scalar): string => `matmul ${shape} ${name}`;

/**
 * @internal The tuned blocking if one is stored, and else the default. The disk cache is read only once for each
 * `EasyCL`, shape and type.
 */
export function blockingOf(cl: EasyCL, shape: Shape, scalar: Scalar): MatmulBlocking {
  const problem = problemOf(shape, scalar);
  return chosenBlockings.get(cl, problem, () => {
    const { store, deviceKey } = cl.builder;
    const entry = store?.tryOrWarn(() => store.read<TuningEntry>(tuningKey(deviceKey, [problem])));
    const best = typeof entry === 'object' ? entry.metadata.table[0]?.variant : undefined;
    const all = blockingsFor(cl, shape, scalar);
    return all.find((each) => JSON.stringify(each) === JSON.stringify(best)) ?? all[0]!;
  });
}

/** @internal Uses the first blocking of `table` from now on, and saves the table in the disk cache. */
export function storeBlocking(cl: EasyCL, shape: Shape, scalar: Scalar, table: TuningEntry['table']): void {
  const problem = problemOf(shape, scalar);
  chosenBlockings.set(cl, problem, table[0]!.variant);
  const { store, deviceKey, identity } = cl.builder;
  const metadata = { key: tuningKey(deviceKey, [problem]), device: identity, name: 'matmul', table };
  store?.tryOrWarn(() => store.write({ metadata, binary: new Uint8Array() }));
}
