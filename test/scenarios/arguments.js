// Arguments of every kind reach the kernel.
import { EasyCL, struct } from 'easycl';
import { done, range, same } from './support/common.js';

const cl = EasyCL.create();
const Pair = struct({ a: 'int', b: 'int' });
const program = cl.buildProgramFromString(`${Pair.declaration('Pair')}
  kernel void all(char c, ushort s, long l, float f, float3 v, Pair p, constant int *table, global const Pair *pairs,
                  global const int *absent, local int *shared, global long *y) {
    shared[0] = table[1];
    y[0] = c; y[1] = s; y[2] = l; y[3] = f * 2; y[4] = v.z; y[5] = p.b; y[6] = shared[0]; y[7] = pairs[1].a; y[8] = !absent;
  }
  kernel void add(int n, int2 v, Pair p, global int *y) { y[get_global_id(0)] += n + v.y + p.b; }`);
const y = new BigInt64Array(9);
const pairs = Pair.array(range(2, (i) => ({ a: 10 + i, b: 0 })));
const all = program
  .kernel('all')
  .in(-3)
  .in(65535)
  .in(2n ** 60n + 1n)
  .in(1.5)
  .in([4, 5, 6]);
all
  .in(Pair.value({ a: 7, b: 8 }))
  .in([0, 9])
  .in(pairs)
  .in(null)
  .local(1)
  .out(y)
  .run1d(1, 1);
same(y, [-3, 65535, 2n ** 60n + 1n, 3, 6, 8, 9, 11, 1].map(BigInt));

// Sizes and values reach the driver as addresses, which must outlast collections.
const [add, totals] = [program.kernel('add'), cl.arrayInt(67)];
for (let step = 0; step < 200; step++) {
  add
    .in(step)
    .in([0, 1])
    .in(Pair.value({ a: 0, b: 2 }))
    .inout(totals)
    .run1d(67, 8);
  range(2000, () => new Uint32Array(6).fill(-1).buffer);
}
same(totals.read(), Array(67).fill((199 * 200) / 2 + 200 * 3));

if (globalThis.Float16Array) {
  const halves = globalThis.Float16Array.of(1.5, 2);
  const source =
    'kernel void k(global half *x) { size_t i = get_global_id(0); vstore_half(2 * vload_half(i, x), i, x); }';
  cl.buildKernelFromString(source, 'k').inout(halves).run1d(2);
  same(halves, [3, 4]);
}
done();
