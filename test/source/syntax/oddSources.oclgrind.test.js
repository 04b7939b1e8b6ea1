import { expect, test } from 'vitest';
import { sharedCL } from '../../support/helpers.js';

const cl = sharedCL();
const NEIGHBOUR = 'kernel void neighbour(global int *x, global int *y) { *y = *x; }';

test.each([
  ['void old(p) global int *p; { *p = 7; }', 'old(y);'],
  ['void put(global int *p) __asm__("other"); void put(global int *p) { *p = 7; }', 'put(y);'],
  ['', '*y = _Generic(*y, int: 7, default: 0);'],
  ['_Static_assert(sizeof(int) == 4, "int");', '_Static_assert(1, ""); *y = 7;'],
  ['', '__auto_type p = y; *p = 0 ?: 7;'],
  ['', 'switch (2) { case 1 ... 3: *y = 7; }'],
  ['typedef int four __attribute__((vector_size(16)));', 'four v = { 7, 0, 0, 0 }; *y = v[0];'],
  ['', 'global int *p = ({ y;; }), *q = { p, 0 }; *q = 7;'],
])("an odd kernel runs, and leaves its neighbour's facts intact: %s %s", (before, body) => {
  const source = `${before}\nkernel void odd(global int *y) { ${body} }\n${NEIGHBOUR}`;
  const program = cl.buildProgramFromString(source);
  const [odd, y] = [program.kernel('odd'), new Int32Array(1)];
  odd.inout(y).run1d(1);
  expect([y[0], odd.parameters[0].mayWrite]).toEqual([7, true]);
  const facts = program.kernel('neighbour').parameters.map(({ mayRead, mayWrite }) => [mayRead, mayWrite]);
  expect(facts).toEqual([
    [true, false],
    [false, true],
  ]);
});
