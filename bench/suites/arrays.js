import { check, compare, fromRoot, isEqual, Mi, target, timed } from '../harness.js';

async function editRunGet(cl, n, count, rounds) {
  const kernel = cl.buildKernel(fromRoot('kernels/saxpy.cl'), 'saxpy');
  const values = new Float32Array(n).map((_, i) => i % 7);
  const expected = values.map((value) => 2 * count * value);
  const [x, y] = [cl.array(values), cl.arrayFloat(n)];
  const [dx, dy] = [cl.wrap(values).copyToDevice(), cl.wrap(new Float32Array(n))];
  const sample = (output, first, action) => () => {
    output.fill(0);
    cl.finish();
    const elapsed = timed(count, action);
    expected[0] = first;
    check(isEqual(output.read(), expected), 'saxpy on device data');
    return elapsed;
  };
  const label = `${n / Mi} Mi`;
  const times = await compare(
    `A CLArray of ${label} floats: edit one, run, get one`,
    {
      CLArray: sample(y, count * (count + 1), (call) => {
        x.edit((view) => void (view[0] = call + 1));
        kernel.in(2).in(x).inout(y).run1d(n, 64);
        check(y.get(0) === (call + 1) * (call + 2), 'the edited element');
      }),
      'kernel alone': sample(dy, 0, () => {
        kernel.in(2).in(dx).inout(dy).run1d(n, 64);
        cl.finish();
      }),
    },
    { rounds },
  );
  target(`${label}: CLArray / kernel alone`, times.CLArray / times['kernel alone'], 'at most', 1.15);
  for (const buffer of [x, y, dx, dy]) buffer.dispose();
}

async function wrapperCopies(cl, n) {
  const values = new Float32Array(n).map((_, i) => i % 7);
  const [host, other] = [new Float32Array(n), new Float32Array(n)];
  const wrapper = cl.wrap(host).createOnDevice();
  const sample = (there, back) => () => {
    host.set(values);
    const elapsed = timed(1, there);
    host.fill(0);
    const total = elapsed + timed(1, back);
    check(isEqual(host, values), 'a copy there and back');
    return total;
  };
  await compare(`Copying ${n / Mi} Mi floats there and back`, {
    CLWrapper: sample(
      () => (wrapper.copyToDevice(), cl.finish()),
      () => wrapper.copyToHost(),
    ),
    'between typed arrays': sample(
      () => other.set(host),
      () => host.set(other),
    ),
  });
  wrapper.dispose();
}

async function temporaries(cl, n, steps) {
  const kernel = cl.buildKernelFromString(
    'kernel void next(global const float *x, global float *y) { y[get_global_id(0)] = x[get_global_id(0)] + 1; }',
    'next',
  );
  const values = new Float32Array(n).map((_, i) => i % 7);
  const expected = values.map((value) => value + steps);
  let [x, spare] = [cl.array(values), cl.array(values)];
  const sample = (step) => () => {
    x.write(values);
    const elapsed = timed(1, () => {
      for (let turn = 0; turn < steps; turn++) step();
      cl.finish();
    });
    check(isEqual(x.read(), expected), 'a chain of steps');
    return elapsed / steps;
  };
  const times = await compare(`A step over ${n / Mi} Mi floats`, {
    'into a new array': sample(() => {
      const y = cl.arrayFloat(n);
      kernel.in(x).out(y).run1d(n, 64);
      x.dispose();
      x = y;
    }),
    'into a reused array': sample(() => {
      kernel.in(x).out(spare).run1d(n, 64);
      [x, spare] = [spare, x];
    }),
  });
  target(
    'A step into a new 4 MiB array / a reused one',
    times['into a new array'] / times['into a reused array'],
    'at most',
    1.2,
  );
  for (const buffer of [x, spare]) buffer.dispose();
}

export default async function arrays({ cl }) {
  await editRunGet(cl, Mi, 30, 41);
  await editRunGet(cl, 16 * Mi, 4, 15);
  await temporaries(cl, Mi, 50);
  await wrapperCopies(cl, 16 * Mi);
}
