// Prints how much peak memory grows during saxpy on 16 Mi floats, as a share of one array's size.
import { readFileSync } from 'node:fs';
import { EasyCL } from 'easycl';

const n = 2 ** 24;
const kernel = EasyCL.create().buildKernel('kernels/saxpy.cl', 'saxpy');
const [x, y] = [new Float32Array(n).fill(1), new Float32Array(n).fill(1)];
kernel
  .in(0)
  .in(x.subarray(0, 2 ** 17))
  .inout(y.subarray(0, 2 ** 17))
  .run1d(2 ** 17, 64);

const before = process.memoryUsage.rss();
kernel.in(2).in(x).inout(y).run1d(n, 64);
// resourceUsage() would count the parent's peak too.
const peak = /VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1] * 1024;
if (y.some((value) => value !== 3)) throw new Error('Wrong result');
console.log((peak - before) / x.byteLength);
