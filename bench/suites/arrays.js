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

export default async function arrays({ cl }) {
  await editRunGet(cl, Mi, 30, 41);
  await editRunGet(cl, 16 * Mi, 4, 15);
  await wrapperCopies(cl, 16 * Mi);
}
