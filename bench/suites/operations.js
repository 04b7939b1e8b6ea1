import { elementwise, scan, sum } from 'easycl';
import { check, compare, fromRoot, isEqual, Mi, target, timed } from '../harness.js';

const [N, COUNT] = [16 * Mi, 5];
/** Reads every byte with the widest loads, and does the least that keeps the compiler from dropping them. */
const READ = `kernel void read(int each, global const uint16 *x, global uint16 *bits) {
  uint16 seen = 0;
  for (int k = 0; k < each; k++) seen |= x[get_global_id(0) * each + k];
  bits[get_global_id(0)] = seen;
}`;

function saxpyLoop(a, x, y) {
  for (let i = 0; i < x.length; i++) y[i] = a * x[i] + y[i];
}

function sumLoop(x) {
  let total = 0;
  for (let i = 0; i < x.length; i++) total += x[i];
  return total;
}

function scanLoop(x, y) {
  for (let i = 0, total = 0; i < x.length; i++) y[i] = total = (total + x[i]) | 0;
}

export default async function operations({ cl, python }) {
  /** Times `action` to its end on the device, and checks what `output` then holds. */
  const sample = (output, expected, action) => () => {
    output.fill(0);
    cl.finish();
    const elapsed = timed(COUNT, () => (action(), cl.finish()));
    check(isEqual(output.copyToHost?.().host ?? output, expected), 'an operation');
    return elapsed;
  };
  const x = new Float32Array(N).map((_, i) => i % 7);
  const [y, scaled] = [new Float32Array(N), x.map((value) => 2 * COUNT * value)];
  const [dx, dy] = [cl.wrap(x).copyToDevice(), cl.wrap(y)];

  const saxpy = elementwise(cl, 'float a, const float *x, float *y', 'y[i] = a * x[i] + y[i]');
  const byHand = cl.buildKernel(fromRoot('kernels/saxpy.cl'), 'saxpy');
  let times = await compare(
    'elementwise saxpy, 16 Mi resident floats',
    {
      easycl: sample(dy, scaled, () => saxpy(2, dx, dy)),
      'hand-written kernel': sample(dy, scaled, () => byHand.in(2).in(dx).inout(dy).run1d(N, 256)),
      PyOpenCL: () => python.ask('operations.elementwise', N, COUNT),
      'JavaScript loop': sample(y, scaled, () => saxpyLoop(2, x, y)),
    },
    { rounds: 12 },
  );
  target('elementwise / hand-written', times.easycl / times['hand-written kernel'], 'at most', 1.1);

  const [total, read, bits] = [sumLoop(x), cl.buildKernelFromString(READ, 'read'), cl.wrap(new Uint32Array(256 * 16))];
  const raw = cl.importBuffer(dx.getBuffer(), Uint32Array);
  const allBits = new Uint32Array(x.buffer, 0, 7).reduce((all, value) => all | value);
  const summing = (add) => () => timed(COUNT, () => check(Math.abs(add() / total - 1) < 1e-5, 'the sum'));
  times = await compare(
    'sum, 16 Mi resident floats',
    {
      easycl: summing(() => sum(cl, dx)),
      'a kernel that only reads': sample(bits, new Uint32Array(256 * 16).fill(allBits), () =>
        read
          .in(N / 16 / 256)
          .in(raw)
          .out(bits)
          .run1d(256, 1),
      ),
      PyOpenCL: () => python.ask('operations.total', N, COUNT),
      'JavaScript loop': summing(() => sumLoop(x)),
    },
    { rounds: 12 },
  );
  target('sum: PyOpenCL / easycl', times.PyOpenCL / times.easycl, 'at least', 4);
  target('sum / reading', times.easycl / times['a kernel that only reads'], 'at most', 1.1);

  const [ints, sums, expected] = [Int32Array.from(x), new Int32Array(N), new Int32Array(N)];
  scanLoop(ints, expected);
  const [input, output] = [cl.wrap(ints).copyToDevice(), cl.wrap(sums)];
  const prefixSum = scan(cl, { type: 'int', combine: 'a + b', identity: '0' });
  times = await compare(
    'inclusive scan, 16 Mi resident ints',
    {
      easycl: sample(output, expected, () => prefixSum(input, output)),
      PyOpenCL: () => python.ask('operations.scan', N, COUNT),
      'JavaScript loop': sample(sums, expected, () => scanLoop(ints, sums)),
    },
    { rounds: 4 },
  );
  target('scan: PyOpenCL / easycl', times.PyOpenCL / times.easycl, 'at least', 5);
  target('scan: easycl / JavaScript loop', times.easycl / times['JavaScript loop'], 'below', 1);
}
