// Parts of an array go up and come down.
import { EasyCL } from 'easycl';
import { done, range, same, squareOn, squares } from './support/common.js';

const cl = EasyCL.create();
const [square, model] = [squareOn(cl), range(1000)];
const [x, y] = [cl.array(Float32Array.from(model)), cl.arrayFloat(1000)];
square.in(x).out(y).run1d(1000);
x.set(500, (model[500] = -7));
x.write([3, 4], 10);
model.splice(10, 2, 3, 4);
square.in(x).out(y).run1d(1000);
same(y.read(), squares(model));

const buffer = cl.buffer(Int32Array, 6).fill([1, 2]);
buffer.write(new DataView(Int32Array.of(7, 8, 9).buffer, 4), 2);
same(buffer.read(), [1, 2, 8, 9, 1, 2]);
same(buffer.read(3, 2), [9, 1]);
done();
