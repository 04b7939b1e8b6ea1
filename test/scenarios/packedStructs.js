// A packed struct arrives whole, through a pointer and by value.
import { EasyCL, struct } from 'easycl';
import { done, same, unlessRefused } from './support/common.js';

const cl = EasyCL.create();
const Packed = struct({ a: 'char', b: 'int', c: 'short', d: 'char' }, { packed: true });
const program = cl.buildProgramFromString(`${Packed.declaration('Packed')}
  kernel void byPointer(constant Packed *p, global int *y) { y[0] = p->a; y[1] = p->b; y[2] = p->c; y[3] = p->d; }
  kernel void byValue(Packed p, global int *y) { y[0] = p.a; y[1] = p.b; y[2] = p.c; y[3] = p.d; }`);
const fields = { a: 1, b: 123456789, c: -300, d: 4 };
function check(kernel, value) {
  const y = new Int32Array(4);
  program.kernel(kernel).in(value).out(y).run1d(1);
  same(y, Object.values(fields));
}
check('byPointer', Packed.array([fields]));
unlessRefused(cl.device.platform.name === 'rusticl', 'no packed structs by value', () =>
  check('byValue', Packed.value(fields)),
);
done();
