// A ring of bodies around a heavy one, with structs, swapped buffers and a profile.
// Usage: node examples/nbody.js [bodies] [steps]
import { EasyCL, struct, TemplatedKernel } from 'easycl';

const [count = 1024, steps = 100] = process.argv.slice(2).map(Number);
const Body = struct({ position: 'float3', velocity: 'float3', mass: 'float' });
const start = Array.from({ length: count }, (_, n) => {
  const [x, y] = [Math.cos(n), Math.sin(n)];
  return n === 0
    ? { position: [0, 0, 0], velocity: [0, 0, 0], mass: 1 }
    : { position: [x, y, 0], velocity: [-y, x, 0], mass: 0.01 / count };
});

const cl = EasyCL.create({ profiling: true });
const [now, next] = [cl.array(Body.array(start), { name: 'now' }), cl.array(Body, count, { name: 'next' })];
const advance = new TemplatedKernel(cl)
  .set('body', Body.declaration('Body'))
  .buildKernel(new URL('../kernels/nbody.cl', import.meta.url), 'advance');

const step = advance.in(count).in(0.01).in(now).out(next).bind();
for (let done = 0; done < steps; done++) {
  step.run1d(count);
  now.swap(next);
}

console.log(
  `Body 1 is at ${now
    .get(1)
    .position.map((value) => value.toFixed(4))
    .join(' ')}\n`,
);
cl.dumpProfiling();
