// The application uses koffi before easycl does, and after.
import assert from 'node:assert/strict';
import koffi from 'koffi';
import { EasyCL } from 'easycl';
import { done, same, squareOn } from './support/common.js';

const libc = koffi.load({ win32: 'msvcrt.dll', darwin: 'libSystem.dylib' }[process.platform] ?? 'libc.so.6');
const abs = libc.func('int abs(int)');
const settings = koffi.config();
const y = [0, 0];
squareOn(EasyCL.create())
  .in([abs(-2), 3])
  .out(y)
  .run1d(2);
same([...y, abs(-5)], [4, 9, 5]);
assert.deepEqual(koffi.config(), settings);
done();
