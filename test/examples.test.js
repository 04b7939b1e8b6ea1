import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PNG } from 'pngjs';
import { expect, test } from 'vitest';
import { projectRoot, range, run, scratch } from './support/helpers.js';
import { expectedRandom } from './support/philox.js';

async function example(name, args = [], cwd = scratch()) {
  const { stdout, stderr, status } = await run(process.execPath, [join(projectRoot, 'examples', name), ...args], {
    cwd,
  });
  // llvmpipe says this of a kernel that reads an argument inside a loop. Each test checks the result itself.
  expect([stderr.replace(/^MESA: warning: Treating load_kernel_arg .*\n/gm, ''), status]).toEqual(['', 0]);
  return { stdout, picture: (file) => PNG.sync.read(readFileSync(join(cwd, file))) };
}

test('saxpy', async () => {
  expect((await example('saxpy.js')).stdout).toBe(`y[999] = ${5 * 999}, sum = ${(5 * 999 * 1000) / 2}\n`);
});

test('mandelbrot is black where a loop finds the set', async () => {
  const { data, width, height } = (await example('mandelbrot.js', ['m.png', '32'])).picture('m.png');
  const isInside = (pixel) => {
    const [re, im] = [-2.25 + 0.1 * (pixel % 32), 1.2 - 0.1 * Math.floor(pixel / 32)];
    let [x, y] = [0, 0];
    for (let step = 1; step < 200; step++) [x, y] = [x * x - y * y + re, 2 * x * y + im];
    return x * x + y * y < 256;
  };
  // Row 12 is the real axis, where the set is a line with no width, so the rounding of `im` decides.
  const differing = range(width * height)
    .filter((pixel) => Math.floor(pixel / 32) !== 12)
    .filter((pixel) => isInside(pixel) !== (data.readUInt32BE(pixel * 4) === 255));
  // A point on the very edge may fall either way in single precision.
  expect([width, height, differing.length <= 2]).toEqual([32, 24, true]);
});

test('blur gives the means that a loop gives', async () => {
  const source = new PNG({ width: 7, height: 5 });
  source.data.set(range(140, (i) => (i * 89) % 256));
  const { data } = (
    await example('blur.js', ['in.png', 'out.png', '1'], scratch({ 'in.png': PNG.sync.write(source) }))
  ).picture('out.png');
  const clamp = (value, most) => Math.min(Math.max(value, 0), most);
  const errors = range(140, (i) => {
    const [x, y] = [(i >> 2) % 7, Math.floor((i >> 2) / 7)];
    const around = range(
      9,
      (k) => source.data[(clamp(y + Math.floor(k / 3) - 1, 4) * 7 + clamp(x + (k % 3) - 1, 6)) * 4 + (i % 4)],
    );
    return Math.abs(data[i] - around.reduce((a, b) => a + b) / 9);
  });
  expect(Math.max(...errors)).toBeLessThan(1);
});

test('nbody follows the orbit that a loop gives, and prints a profile', async () => {
  const { stdout } = await example('nbody.js', ['5', '21']);
  let bodies = range(5, (n) =>
    n ? { p: [Math.cos(n), Math.sin(n)], v: [-Math.sin(n), Math.cos(n)], m: 0.002 } : { p: [0, 0], v: [0, 0], m: 1 },
  );
  for (let step = 0; step < 21; step++) {
    bodies = bodies.map(({ p, v, m }) => {
      const pull = (axis) =>
        bodies.reduce(
          (all, other) =>
            all +
            (other.m * (other.p[axis] - p[axis])) /
              (Math.hypot(other.p[0] - p[0], other.p[1] - p[1]) ** 2 + 0.01) ** 1.5,
          0,
        );
      const faster = v.map((speed, axis) => speed + 0.01 * pull(axis));
      return { p: p.map((at, axis) => at + 0.01 * faster[axis]), v: faster, m };
    });
  }
  expect(/at (\S+) (\S+)/.exec(stdout).slice(1).map(Number)).toEqual(bodies[1].p.map((at) => expect.closeTo(at, 3)));
  expect(stdout).toMatch(/advance +nbody\.cl \(rendered\) +21 /);
});

const numbersIn = (text) => text.match(/\d+\.\d+/g).map(Number);

test('kmeans finds the centres that a loop finds', async () => {
  const pairs = (n, seed) => {
    const values = expectedRandom(Float32Array, 2 * n, seed);
    return range(n, (i) => [values[2 * i], values[2 * i + 1]]);
  };
  const mean = (values) => values.reduce((a, b) => a + b) / values.length;
  const points = pairs(200, 1);
  let [centres, error] = [pairs(3, 2)];
  for (let step = 0; step < 3; step++) {
    const squares = points.map(([x, y]) => centres.map(([cx, cy]) => (x - cx) ** 2 + (y - cy) ** 2));
    const members = (c) => points.filter((_, i) => squares[i][c] === Math.min(...squares[i]));
    error = mean(squares.map((row) => Math.min(...row)));
    centres = range(3, (c) => range(2, (axis) => mean(members(c).map((point) => point[axis]))));
  }
  const { stdout } = await example('kmeans.js', ['200', '3', '3']);
  expect(numbersIn(stdout)).toEqual([...centres.flat(), error].map((value) => expect.closeTo(value, 3)));
});

test('monte-carlo gives the price that a loop gives, within three standard errors of Black-Scholes', async () => {
  const [price, error, exact] = numbersIn((await example('monte-carlo.js', ['3000'])).stdout);
  const payoff = (z) => Math.exp(-0.03) * Math.max(100 * Math.exp(0.01 + 0.2 * z) - 105, 0);
  const draws = expectedRandom(Float32Array, 3000, 2024, 'normal');
  expect(price).toBeCloseTo(draws.reduce((total, z) => total + payoff(z), 0) / 3000, 3);
  const weighted = range(16_000, (i) => i / 1000 - 8).map((z) => payoff(z) * Math.exp((-z * z) / 2));
  expect(exact).toBeCloseTo(weighted.reduce((a, b) => a + b) / 1000 / Math.sqrt(2 * Math.PI), 3);
  expect(error).toBeLessThan(0.3);
  expect(Math.abs(price - exact)).toBeLessThan(3 * error);
});

test('solver gives an x that satisfies the equations', async () => {
  const x = (await example('solver.js', ['8'])).stdout.split(' ').map(Number);
  const product = range(8, (row) => x.reduce((total, value, at) => total + value / (1 + Math.abs(row - at)), 0));
  expect(product).toEqual(range(8, (i) => expect.closeTo(Math.sin(i * i), 3)));
});

test('network reaches the loss that descending numerical gradients does', async () => {
  const [n, inputs, hidden, classes] = [8, 8, 6, 4];
  const noise = (length, scale) => range(length, (i) => scale * Math.sin(i * i + length));
  const x = noise(n * inputs, 1).map((value, i) => value + 2 * (i % inputs === Math.floor(i / inputs) % classes));
  // A layer's biases are its last row of weights.
  let weights = [
    ...noise(inputs * hidden, 0.1),
    ...range(hidden, () => 0),
    ...noise(hidden * classes, 0.1),
    0,
    0,
    0,
    0,
  ];
  const layer = (from, w, width) =>
    range(width, (to) => [...from, 1].reduce((all, v, at) => all + v * w[at * width + to], 0));
  const lossOf = (w) =>
    range(n).reduce((total, row) => {
      const h = layer(x.slice(row * inputs, (row + 1) * inputs), w, hidden).map((v) => Math.max(v, 0));
      const z = layer(h, w.slice((inputs + 1) * hidden), classes);
      return total + (Math.log(z.reduce((all, v) => all + Math.exp(v), 0)) - z[row % classes]) / n;
    }, 0);
  for (let step = 0; step < 3; step++)
    weights = weights.map((w, at) => w - (0.5 * (lossOf(weights.with(at, w + 1e-7)) - lossOf(weights))) / 1e-7);
  expect(numbersIn((await example('network.js', [String(n), '4'])).stdout)).toEqual([
    expect.closeTo(lossOf(weights), 4),
  ]);
});
