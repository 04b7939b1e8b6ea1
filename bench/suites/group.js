import { DeviceGroup } from 'easycl';
import { hash } from '../group/hash.js';
import { KERNELS, measure } from '../group/measure.js';
import { check, compare, isEqual, Mi, runNode, target, timed } from '../harness.js';

const small = (length, step) => new Float32Array(length).map((_, i) => ((i * step) % 17) - 8);

/** `launch` runs the kernel into `output`, and `expectedAt` works out one element of that. Small integers add up exactly. */
async function scaling(title, parts, name, output, launch, expectedAt) {
  const group = DeviceGroup.create(parts);
  const sample = (builder) => {
    const kernel = builder.buildKernel(KERNELS, name);
    return () => {
      output.fill(NaN);
      const elapsed = timed(1, () => launch(kernel));
      for (let i = 0; i < output.length; i += 4099) check(output[i] === expectedAt(i), title);
      return elapsed;
    };
  };
  const times = await compare(title, { 'two devices': sample(group), 'one device': sample(parts[0]) }, { rounds: 10 });
  target(`${name}: one device / two`, times['one device'] / times['two devices'], 'at least', 1.7);
  group.dispose();
}

function tiledProduct(parts, n) {
  const [a, b, c] = [small(n * n, 3), small(n * n, 5), new Float32Array(n * n)];
  const launch = (kernel) => kernel.in(a).in(b).out(c).run([n, n], [16, 16]);
  return scaling(`A tiled product of ${n} x ${n} matrices`, parts, 'product', c, launch, (i) => {
    let total = 0;
    for (let k = 0; k < n; k++) total += a[i - (i % n) + k] * b[k * n + (i % n)];
    return total;
  });
}

function stencil(parts, n, radius) {
  const [image, sums] = [small(n * n, 3), new Float32Array(n * n)];
  const launch = (kernel) => kernel.in(image).out(sums).in(radius).run([n, n], [64, 1]);
  const inside = (at) => Math.min(Math.max(at, 0), n - 1);
  const side = 2 * radius + 1;
  return scaling(`A ${side} x ${side} stencil on ${n} x ${n} floats`, parts, 'box', sums, launch, (i) => {
    let total = 0;
    for (let down = -radius; down <= radius; down++)
      for (let across = -radius; across <= radius; across++)
        total += image[inside(Math.floor(i / n) + down) * n + inside((i % n) + across)];
    return total;
  });
}

async function streaming(cl, n, turns) {
  const group = DeviceGroup.create([cl]);
  const [streamed, single] = [group, cl].map((builder) => builder.buildKernel(KERNELS, 'hash'));
  const [x, y] = [new Uint32Array(n).map((_, i) => i), new Uint32Array(n)];
  const [residentX, residentY] = [cl.array(x), cl.array(y)];
  const contenders = {
    streamed: () => timed(1, () => streamed.in(x).out(y).in(turns).run1d(n, 64)),
    resident: () => timed(1, () => (single.in(residentX).out(residentY).in(turns).run1d(n, 64), cl.finish())),
  };
  const times = await compare(`A compute-bound kernel on ${n / Mi} Mi elements, one device`, contenders, { rounds: 6 });
  check(isEqual(y, residentY.read()) && y.at(-1) === hash(n - 1, turns), 'the streamed hashes');
  target('streamed / resident', times.streamed / times.resident, 'at most', 1.15);
  for (const each of [residentX, residentY, group]) each.dispose();
}

export default async function group({ cl }) {
  const parts = cl.partition([1, 1]);
  await measure(parts, 'on two parts of the CPU');
  await tiledProduct(parts, 1024);
  await stencil(parts, 2048, 4);
  for (const part of parts) part.dispose();
  await streaming(cl, 4 * Mi, 250);

  console.log('\nExtra memory for 1 GiB of arrays, of which 512 MiB are output (MiB)');
  for (const count of [1, 2, 3]) {
    const extra = Number(runNode('bench/scripts/groupMemory.js', [String(count)]));
    target(`extra memory in a group of ${count}`, extra, 'at most', 512 + 256);
  }
}
