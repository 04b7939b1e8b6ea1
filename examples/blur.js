// Usage: node examples/blur.js [input.png] [output.png] [radius]
import { readFileSync, writeFileSync } from 'node:fs';
import { EasyCL } from 'easycl';
import { PNG } from 'pngjs';

const [input = new URL('sample.png', import.meta.url), output = 'blurred.png', radius = 4] = process.argv.slice(2);
const png = PNG.sync.read(readFileSync(input));
const { width, height } = png;

const cl = EasyCL.create();
const [source, target] = [cl.image({ width, height }, png.data), cl.image({ width, height })];
const blur = cl.buildKernel(new URL('../kernels/blur.cl', import.meta.url), 'blur');
blur
  .in(Number(radius))
  .in(source)
  .in(cl.sampler({ addressing: 'clampToEdge' }))
  .out(target)
  .run([width, height]);

png.data.set(target.read());
writeFileSync(output, PNG.sync.write(png));
console.log(`Wrote ${output}`);
