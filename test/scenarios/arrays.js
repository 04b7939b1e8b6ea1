// Plain arrays, device arrays and wrappers.
import { EasyCL } from 'easycl';
import { done, range, same, squareOn, squares } from './support/common.js';

const cl = EasyCL.create();
const [square, start] = [squareOn(cl), range(50)];
const plain = range(50, () => 0);
square.in(start).out(plain).run1d(50);
same(plain, squares(start));

const [a, b] = [cl.array(Float32Array.from(start)), cl.wrap(new Float32Array(50))];
square.in(a).out(b).run1d(50);
square.in(b).out(a).run1d(50);
same(b.copyToHost().host, squares(start));
same(a.read(), squares(squares(start)));

// Large and off any boundary, so that it meets the driver's rules for memory used in place.
const large = Float32Array.from(range(2 ** 18 + 1, (i) => i % 1000)).subarray(1);
const result = new Float32Array(large.length);
square.in(large).out(result).run1d(large.length);
same(result, squares(large));
done();
