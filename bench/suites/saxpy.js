import { check, compare, fromRoot, Ki, Mi, runNode, target, timed } from '../harness.js';

function loop(a, x, y) {
  for (let i = 0; i < x.length; i++) y[i] = a * x[i] + y[i];
}

function contenders(cl, n, count) {
  const kernel = cl.buildKernel(fromRoot('kernels/saxpy.cl'), 'saxpy');
  const x = new Float32Array(n).map((_, i) => i % 7);
  const y = new Float32Array(n);
  const [dx, dy] = [cl.wrap(x).copyToDevice(), cl.wrap(y)];
  const checked = (measure) => () => {
    y.fill(0);
    const elapsed = measure();
    for (let i = 0; i < n; i++) if (y[i] !== 2 * count * x[i]) check(false, 'saxpy');
    return elapsed;
  };
  return {
    host: checked(() => timed(count, () => kernel.in(2).in(x).inout(y).run1d(n, 64))),
    resident: checked(() => {
      dy.copyToDevice();
      const elapsed = timed(count, () => {
        kernel.in(2).in(dx).inout(dy).run1d(n, 64);
        cl.finish();
      });
      dy.copyToHost();
      return elapsed;
    }),
    loop: checked(() => timed(count, () => loop(2, x, y))),
  };
}

export default async function saxpy({ cl, c, python }) {
  for (const [label, n, count, rounds] of [
    ['1 Ki', Ki, 500, 40],
    ['1 Mi', Mi, 30, 40],
    ['16 Mi', 16 * Mi, 4, 10],
  ]) {
    const { host, resident, loop } = contenders(cl, n, count);
    const times = await compare(
      `saxpy on host arrays, ${label} floats`,
      {
        easycl: host,
        'kernel alone': resident,
        'C, in place': () => c.ask('saxpy', n, count),
        'PyOpenCL, usual': () => python.ask('saxpy.usual', n, count),
        'PyOpenCL, best': () => python.ask('saxpy.best', n, count),
        'JavaScript loop': loop,
      },
      { rounds },
    );
    const against = (name, bound) => target(`${label}: easycl / ${name}`, times.easycl / times[name], 'at most', bound);
    against('kernel alone', n === Mi ? 1.2 : 1.1);
    if (n === Mi) {
      against('C, in place', 1.1);
      against('PyOpenCL, best', 1);
    }
    target(`${label}: usual PyOpenCL / easycl`, times['PyOpenCL, usual'] / times.easycl, 'at least', n > Ki ? 4 : 1);
  }

  const growth = Number(runNode('bench/scripts/memory.js'));
  target("16 Mi: growth of peak memory / one array's size", growth, 'below', 0.1);

  console.log('\nsaxpy on host arrays: JavaScript loop / easycl');
  for (let n = 4 * Ki; n <= 256 * Ki; n *= 2) {
    const { host, loop } = contenders(cl, n, 100);
    const times = await compare('', { host, loop }, { rounds: 7 });
    console.log(`  ${String(n / Ki).padStart(4)} Ki ${(times.loop / times.host).toFixed(2).padStart(8)}x`);
  }
}
