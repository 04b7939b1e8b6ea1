import { expect, test } from 'vitest';
import { elementwise } from '../../../src/index';
import { errorOf, expectError, sharedCL } from '../../support/helpers.js';

const cl = sharedCL();
const program = cl.buildProgramFromString(`
  #define HEAD(name) kernel void name(global int *y, int n) { int i = get_global_id(0), l = get_local_id(0);
  constant int table[4] = { 1, 2, 3, 4 };
  float total(int n) { float t[8], s = 0; for (int k = 0; k < n; k++) t[k] = k; for (int k = 0; k < n; k++) s += t[k]; return s; }
  HEAD(tile) local int t[16]; t[l] = l; barrier(CLK_LOCAL_MEM_FENCE); y[i] = t[l]; }
  HEAD(square) local int t[4][4]; t[l / 4][l % 4] = l; barrier(CLK_LOCAL_MEM_FENCE); y[i] = t[0][0]; }
  HEAD(helper) y[i] = total(n); }
  HEAD(lookUp) y[i] = table[n]; }
  HEAD(plain) y[i] = 1; }
  HEAD(byGroup) y[get_group_id(0) * get_local_size(0) + l] = 1; }
`);
const run = (name, length, n, ...sizes) =>
  program
    .kernel(name)
    .inout(new Int32Array(length))
    .in(n)
    .run(...sizes);
const refusal = (action) => {
  const { code, message } = errorOf(action);
  expect(code).toBe('OUT_OF_RANGE');
  return message;
};

test('a fixed array is refused just past its length, with how to enlarge it', () => {
  for (const [name, n] of Object.entries({ tile: 0, square: 0, helper: 8, lookUp: 3 })) run(name, 16, n, 16, 16);
  const launches = [
    ['tile', 0],
    ['square', 0],
    ['helper', 9],
    ['lookUp', 4],
    ['lookUp', -1],
  ];
  expect(launches.map(([name, n]) => refusal(() => run(name, 17, n, 17, 17)))).toMatchInlineSnapshot(`
    [
      "tile, local array t[16]: <string>:5 writes t[l] up to t[16]. Enlarge the array to t[17], or use smaller groups.",
      "square, local array t[4][4]: <string>:6 writes t[l / 4][l % 4] up to t[4]. Enlarge the array, or use smaller groups.",
      "helper, private array t[8]: <string>:4 writes t[k] up to t[8]. Enlarge the array to t[9], or keep the index inside it.",
      "lookUp, constant array table[4]: <string>:8 reads table[n] up to table[4]. Enlarge the array to table[5], or keep the index inside it.",
      "lookUp, constant array table[4]: <string>:8 reads table[n] from table[-1]. Guard that access.",
    ]
  `);
});

test('a guard is advised where only the work-items that roundUp adds overrun', () => {
  const rounded = (name, length) => refusal(() => run(name, length, 0, 13, 4, { roundUp: true }));
  expect(rounded('plain', 13)).toMatchInlineSnapshot(
    `"plain, argument 0 (global int *y): has 13 elements, but <string>:9 writes y[i] up to y[15]. roundUp raised 13 work-items to 16, so add a guard to the kernel: that access needs if (get_global_id(0) < 13)."`,
  );
  expect(rounded('byGroup', 13)).toContain('add a guard');
  expect(rounded('plain', 12)).toContain('Pass at least 16');
});

test("an operation's advice names raw or range, and works when it is followed", () => {
  const [x, y] = [Int32Array.of(1, 2, 3), new Int32Array(3)];
  const next = elementwise(cl, 'const int *x, int *y', 'y[i] = x[i + 1]');
  expect(refusal(() => next(x, y))).toMatchInlineSnapshot(
    `"elementwise, argument 0 (const int *x): has 3 elements, but <body>:1 reads x[i + 1] up to x[3]. Declare x as raw, so that it can be longer than the other arrays, or give a range that ends earlier."`,
  );
  next.with({ range: [0, 2] })(x, y);
  expect([...y]).toEqual([2, 3, 0]);

  const rawNext = elementwise(cl, 'raw const int *x, int *y', 'y[i] = x[i + 1]');
  expectError(() => rawNext(x, y), 'OUT_OF_RANGE', 'Pass at least 4, or give a range that ends earlier.');
  rawNext(Int32Array.of(1, 2, 3, 4), y);
  expect([...y]).toEqual([2, 3, 4]);

  const previous = elementwise(cl, 'const int *x, int *y', 'y[i] = x[i - 1]');
  expectError(() => previous(x, y), 'OUT_OF_RANGE', 'give a range that starts later');
  previous.with({ range: [1, 3] })(x, y);
  expect([...y]).toEqual([2, 1, 2]);
});
