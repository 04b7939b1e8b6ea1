// Prints by how many MiB peak memory grows when a group of this many devices runs a kernel on 1 GiB of arrays, half of it output.
import { DeviceGroup, EasyCL } from 'easycl';
import { hash } from '../group/hash.js';
import { peakGrowth } from './peakGrowth.js';

const n = 2 ** 27;
const group = DeviceGroup.create(Array(Number(process.argv[2])).fill(EasyCL.create().device));
const kernel = group.buildKernel('bench/group/kernels.cl', 'hash');
const [x, y] = [new Uint32Array(n).map((_, i) => i), new Uint32Array(n).fill(1)];
const run = (count) => kernel.in(x.subarray(0, count)).out(y.subarray(0, count)).in(1).run1d(count, 64);
run(2 ** 17);

const growth = peakGrowth(() => run(n));
for (let i = 0; i < n; i++) if (y[i] !== hash(i, 1)) throw new Error('Wrong result');
console.log(growth / 2 ** 20);
