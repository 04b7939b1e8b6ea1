// The doctor's checks of correctness. Each runs small kernels, and compares the results with values from the host.

import { type CLKernel, EasyCL, EasyCLError, elementwise, reduction, scan, struct } from 'easycl';
import { compare, NotSupported, series } from './compare';

/** A kernel that computes `y[i] = 3 * y[i] + a`. The result of several launches depends on their order. */
export const buildAdvanceKernel = (cl: EasyCL): CLKernel =>
  cl.buildKernelFromString(
    'kernel void advance(int a, global int *y) { size_t i = get_global_id(0); y[i] = as_int(3u * y[i] + a); }',
    'advance',
  );

export function checkLaunches(cl: EasyCL): void {
  const kernel = cl.buildKernelFromString(
    `kernel void place(int width, int height, global int *out) {
      int x = get_global_id(0), y = get_global_id(1), z = get_global_id(2);
      out[(z * height + y) * width + x] += 1 + x + 10000 * y + 1000000 * z;
    }`,
    'place',
  );
  const group = Math.min(64, cl.device.maxWorkGroupSize, cl.device.maxWorkItemSizes[0]!);
  const shapes: [number[], number[]?][] = [[[1024], [group]], [[1001], [group]], [[4099]], [[37, 21]], [[9, 6, 5]]];
  for (const [global, local] of shapes) {
    const [width = 1, height = 1, depth = 1] = global;
    const out = new Int32Array(width * height * depth);
    kernel.in(width).in(height).inout(out).run(global, local);
    const at = (i: number): number =>
      1 + (i % width) + 1e4 * (Math.floor(i / width) % height) + 1e6 * Math.floor(i / width / height);
    compare(`A launch of ${global.join(' x ')}`, out, series(out.length, at));
  }
}

export function checkArguments(cl: EasyCL): void {
  const Pair = struct({ small: 'char', large: 'int' });
  const kernel = cl.buildKernelFromString(
    `${Pair.declaration('Pair')}
    typedef float real;
    kernel void echo(char c, ushort s, real f, int3 v, Pair p, global const Pair *pairs, constant int *table,
        global const int *resident, global const int *wrapped, global const int *none, local int *scratch, global int *y) {
      scratch[1] = table[1];
      barrier(CLK_LOCAL_MEM_FENCE);
      y[0] = c; y[1] = s; y[2] = f * 4; y[3] = v.z; y[4] = p.large; y[5] = pairs[1].large;
      y[6] = scratch[1]; y[7] = *resident; y[8] = *wrapped; y[9] = none == 0;
    }`,
    'echo',
  );
  const pairs = Pair.array(2);
  pairs.set(1, { small: 1, large: 60 });
  const wrapped = cl.wrap(Int32Array.of(90));
  wrapped.copyToDevice();
  const y = new Int32Array(10);
  kernel
    .in(-5)
    .in(65535)
    .in(2.25)
    .in([1, 2, 40])
    .in(Pair.value({ small: 1, large: 50 }))
    .in(pairs)
    .in([0, 70]);
  kernel
    .in(cl.array(Int32Array.of(80)))
    .in(wrapped)
    .in(null)
    .local(2)
    .out(y)
    .run1d(1);
  compare('The arguments', y, [-5, 65535, 9, 40, 50, 60, 70, 80, 90, 1]);
}

export function checkLong(cl: EasyCL): void {
  const y = BigInt64Array.of(3n);
  const kernel = cl.buildKernelFromString('kernel void add(long a, global long *y) { *y += a; }', 'add');
  kernel
    .in(2n ** 60n)
    .inout(y)
    .run1d(1);
  compare('A sum of longs', y, [2n ** 60n + 3n]);
}

export function checkDouble(cl: EasyCL): void {
  if (!cl.device.supportsDouble) throw new NotSupported();
  const y = Float64Array.of(1);
  const source =
    '#pragma OPENCL EXTENSION cl_khr_fp64 : enable\nkernel void add(double a, global double *y) { *y += a; }';
  cl.buildKernelFromString(source, 'add')
    .in(2 ** -40)
    .inout(y)
    .run1d(1);
  compare('A sum of doubles', y, [1 + 2 ** -40]);
}

export function checkImages(cl: EasyCL): void {
  if (!cl.device.supportsImages) throw new NotSupported();
  const kernel = cl.buildKernelFromString(
    `kernel void pick(read_only image2d_t from, sampler_t how, write_only image2d_t to) {
      write_imagef(to, (int2)(0, 0), 2 * read_imagef(from, how, (float2)(1.5f, 0.5f)));
    }`,
    'pick',
  );
  const from = cl.image({ width: 2, height: 1, format: 'rgba-float32' }, series(8, Number));
  const to = cl.image({ width: 1, height: 1, format: 'rgba-float32' });
  kernel
    .in(from)
    .in(cl.sampler({ filter: 'nearest', normalized: false }))
    .out(to)
    .run1d(1);
  compare('The pixel', to.read(), [8, 10, 12, 14]);
}

export function checkLengths(cl: EasyCL): void {
  const kernel = buildAdvanceKernel(cl);
  const y = new Int32Array(7);
  kernel.in(1).inout(y).run1d(7);
  try {
    kernel.in(1).inout(y).run1d(8);
  } catch (error) {
    if (!(error instanceof EasyCLError) || error.code !== 'OUT_OF_RANGE') throw error;
    return compare(
      'The array of a refused launch',
      y,
      series(7, () => 1),
    );
  }
  throw new Error('A launch past the end of an array was not refused');
}

/** Relies on `runIsolated`, which points the default cache at an empty folder. */
export function checkCache({ device }: EasyCL): void {
  for (const isRepeat of [false, true]) {
    const cl = EasyCL.create({ device });
    const kernel = buildAdvanceKernel(cl);
    const y = Int32Array.of(1, 2);
    kernel.in(4).inout(y).run1d(2);
    compare(isRepeat ? 'The cached kernel' : 'The new kernel', y, [7, 10]);
    if (isRepeat && !kernel.program.fromCache) {
      // A miss is expected if the driver gives no binaries.
      try {
        kernel.program.getBinary();
      } catch (error) {
        throw error instanceof EasyCLError && error.code === 'UNSUPPORTED' ? new NotSupported() : error;
      }
      throw new Error('The second build did not come from the cache');
    }
    cl.dispose();
  }
}

export function checkOperations(cl: EasyCL, shape: 'cpu' | 'gpu'): void {
  const values = series(5003, (i) => ((i * 37) % 101) - 40);
  const [x, y] = [Int32Array.from(values), new Int32Array(values.length)];
  elementwise(cl, 'int a, const int *x, int *y', 'y[i] = a * x[i] + i', { shape })(3, x, y);
  compare(
    'elementwise',
    y,
    values.map((value, i) => 3 * value + i),
  );
  const adding = { type: 'int', combine: 'a + b', identity: '0', shape } as const;
  let total = 0;
  const totals = values.map((value) => (total += value));
  compare('reduction', [Number(reduction(cl, { ...adding, params: 'const int *x', map: 'x[i]' })(x))], [total]);
  scan(cl, { ...adding, exclusive: false })(x, y);
  compare('scan', y, totals);
}

export async function checkAsync(cl: EasyCL): Promise<void> {
  const kernel = buildAdvanceKernel(cl);
  const arrays = series(8, Number).map(() => Int32Array.from(series(256, Number)));
  await Promise.all(arrays.map((y, run) => kernel.in(run).inout(y).run1dAsync(y.length)));
  arrays.forEach((y, run) =>
    compare(
      `Run ${run}`,
      y,
      series(256, (i) => 3 * i + run),
    ),
  );
}

export async function checkQueues(cl: EasyCL): Promise<void> {
  const kernel = buildAdvanceKernel(cl);
  const queues = [cl.queue, cl.newQueue(), cl.newQueue()];
  let expected = series(256, Number);
  const y = cl.array(Int32Array.from(expected));
  for (let turn = 0; turn < 9; turn++) {
    kernel
      .in(turn)
      .inout(y)
      .run1d(256, undefined, { queue: queues[turn % 3]! });
    expected = expected.map((value) => 3 * value + turn);
  }
  await cl.finishAsync();
  compare('Launches on three queues', y.read(), expected);
}
