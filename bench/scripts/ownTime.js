// Prints what easycl adds to a cold buildKernel, the front end included, as a share of the driver's time.
import { createRequire } from 'node:module';
import { EasyCL } from 'easycl';

let inDriver = 0;
const koffi = createRequire(import.meta.url)('koffi');
const { load } = koffi;
koffi.load = (path) => {
  const library = load(path);
  const func = (...declaration) => {
    const native = library.func(...declaration);
    return (...values) => {
      const start = performance.now();
      const result = native(...values);
      inDriver += performance.now() - start;
      return result;
    };
  };
  return { func, symbol: (name) => library.symbol(name) };
};

const cl = EasyCL.create();
const [start, before] = [performance.now(), inDriver];
const kernel = cl.buildKernel(process.argv[2], process.argv[3]);
const elapsed = performance.now() - start;
if (kernel.program.fromCache || !kernel.parameters.some(({ mayRead }) => !mayRead)) throw new Error('Not read');
console.log(elapsed / (inDriver - before) - 1);
