// A group of two one-thread devices against one of them: the first two devices, or else two parts of the first.
import { fileURLToPath } from 'node:url';
import { DeviceGroup, EasyCL } from 'easycl';
import { check, compare, fromRoot, isEqual, Mi, target, timed } from '../harness.js';
import { hash } from './hash.js';

const [N, TURNS] = [2 ** 18, 1000];
export const KERNELS = fromRoot('bench/group/kernels.cl');

export async function measure(members, where) {
  const [group, [one]] = [DeviceGroup.create(members), members];
  const [x, y] = [new Uint32Array(N).map((_, i) => i), new Uint32Array(N)];
  const expected = x.map((value) => hash(value, TURNS));
  const [divided, single, second] = [group, ...members].map((builder) => builder.buildKernel(KERNELS, 'hash'));
  const whole = (kernel) => () => kernel.in(x).out(y).in(TURNS).run1d(N, 64);
  const half = (array, at) => array.subarray((at * N) / 2, ((at + 1) * N) / 2);
  const start = (kernel, at) =>
    kernel
      .in(half(x, at))
      .out(half(y, at))
      .in(TURNS)
      .run1dAsync(N / 2, 64);
  const sample = (launch) => () => {
    y.fill(0);
    const elapsed = timed(1, launch);
    check(isEqual(y, expected), 'the hashes');
    return elapsed;
  };
  const contenders = {
    'two devices': sample(whole(divided)),
    'one device': sample(whole(single)),
    // No target rests on this. It shows what the machine allows: on a busy host, two cores are not twice one.
    'two devices, halves by hand': sample(() => [single, second].map(start).forEach((event) => event.wait())),
  };
  const times = await compare(`A compute-bound kernel, ${where}`, contenders);
  target(`one device / two, ${where}`, times['one device'] / times['two devices'], 'at least', 1.8);

  // Those launches repeat each other, and the group builds on that. A new kernel has to prove its division and find the speeds.
  const first = () => sample(whole(group.buildKernel(KERNELS, 'hash')))();
  const firsts = { 'two devices': first, 'one device': contenders['one device'] };
  await compare(`A kernel's first launch, ${where}`, firsts, { rounds: 8 });

  for (const member of members) member.setProfiling(true);
  contenders['two devices']();
  const uploads = members.flatMap(({ profile }) => profile.events().filter(({ kind }) => kind === 'toDevice'));
  const sent = uploads.reduce((total, { bytes }) => total + bytes, 0);
  check(sent >= x.byteLength, 'the bytes in the profile');
  target(`bytes sent / the sliced array's size, ${where}`, sent / x.byteLength, 'at most', 1.05);
  for (const member of members) member.setProfiling(false);

  const [small, large, bytes] = [one.buffer(Uint32Array, 64), one.buffer(Uint8Array, 16 * Mi), new Uint8Array(16 * Mi)];
  const costs = {
    'a launch, waited for': () => timed(50, () => (single.in(small).out(small).in(0).run1d(64, 64), one.finish())),
    'a MiB to the device': () => timed(1, () => (large.write(bytes), one.finish())) / 16,
  };
  await compare(`Costs on one device, ${where}`, costs, { rounds: 6, unit: 'µs' });
  group.dispose();
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const devices = EasyCL.devices().slice(0, 2);
  const members =
    devices.length === 2 ? devices.map((device) => EasyCL.create({ device })) : EasyCL.create().partition([1, 1]);
  await measure(members, process.argv[2] ?? 'on two devices');
}
