// Usage: node examples/mandelbrot.js [output.png] [width]
import { writeFileSync } from 'node:fs';
import { EasyCL } from 'easycl';
import { PNG } from 'pngjs';

const [output = 'mandelbrot.png', size = 1200] = process.argv.slice(2);
const width = Number(size);
const png = new PNG({ width, height: Math.round(width * 0.75) });

const mandelbrot = EasyCL.create().buildKernel(new URL('../kernels/mandelbrot.cl', import.meta.url), 'mandelbrot');
mandelbrot
  .in(width)
  .in([-2.25, 1.2])
  .in(3.2 / width)
  .out(png.data)
  .run([width, png.height]);

writeFileSync(output, PNG.sync.write(png));
console.log(`Wrote ${output}`);
