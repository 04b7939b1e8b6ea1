import { expect, test } from 'vitest';
import { readKernel } from '../../support/frontEnd.js';

function readOf(body) {
  const reading = readKernel(`typedef struct { float a, b[2]; } Pair;
    void set(float *p) { *p = 1; } float first(float a, float b) { return a; } float total(float a) { float s; return s + a; }
    kernel void k(global float *y, global float *x, int n) { int i = get_global_id(0);
      ${body}
    }`);
  expect(reading.parameters).toHaveLength(3);
  return reading.uninitialized;
}
const LOOP = 'for (int k = 0; k < n; k++)';

test.each([
  'float s; s += x[i];',
  'float s; y[i] = s;',
  'int s; y[s] = 1;',
  'int s; s++;',
  `float s; ${LOOP} s += x[k];`,
  `float s; ${LOOP} ${LOOP} if (x[k] > 0) s = s + x[k];`,
  `float s; ${LOOP} if (k) s = fmax(s, x[k]);`,
  `float s; ${LOOP} if (x[k] > s) s = x[k];`,
  `float s[4]; ${LOOP} s[k & 3] += x[k];`,
  `${LOOP} { float s; if (k) y[k] = s; s = 1; }`,
  'int s; while (s < n) s++;',
  'for (int s; s < n; s++) y[s] = 0;',
  'float4 s; s.x += 1;',
  'Pair s; y[i] = s.b[1];',
  'global float *s; *s = 1;',
  'float s; if (n) s = 1; else y[i] = s;',
  'float s; y[i] = s; set(&s);',
  'y[i] = total(1);',
])('%s reads s before it is written', (body) => {
  expect(readOf(body)).toEqual({ name: 's', place: expect.stringMatching(body.includes('total') ? /:2$/ : /:4$/) });
});

test.each([
  'float s; s = 1; y[i] = s;',
  'float s; if (n) s = 1; if (n) y[i] = s;',
  'float s; if (n) s = 1; else s = 2; y[i] = s;',
  'float s; set(&s); y[i] = s;',
  'float s[2]; set(s); y[i] = s[0];',
  'float s[2][2]; set(s[1]); y[i] = s[1][0];',
  'float s[2]; float *p = s + 1; *p = 1; y[i] = s[1];',
  'Pair s; set(s.b); y[i] = s.b[0];',
  'float s; y[i] = sincos(x[i], &s) + s;',
  'float4 s; s.x = 1; y[i] = s.x;',
  'float4 s; s[n] = 1; y[i] = s.x;',
  `float s; ${LOOP} { if (k) y[k] = s; s = x[k]; }`,
  `float s; ${LOOP} { if (k) y[k] = s; set(&s); }`,
  `float s[1]; ${LOOP} { if (k) y[k] = s[0]; set(s); }`,
  `float s; ${LOOP} s = k ? s + x[k] : 0;`,
  `float s; ${LOOP} s = select(0.0f, s + x[k], k);`,
  `float s; ${LOOP} { for (int j = 0; j < k; j++) y[j] = s; s = 1; }`,
  `float s; ${LOOP} { if (k == 0) s = 0; else s += 1; }`,
  `float s; ${LOOP} switch (k) { default: y[k] = s; break; case 0: s = 1; }`,
  'float s; for (int k = 0; k < n; k++, s = 1) { if (!k) continue; y[k] = s; }',
  'float s; do { s = x[i]; } while (s < 0);',
  'float s; goto b; a: y[i] = s; return; b: s = 1; goto a;',
  'float s; if (0) y[i] = s + total(1);',
  'float s; return; y[i] = s;',
  'float s; (void)s; y[i] = sizeof(s) + first(1, s);',
  'local float s; barrier(CLK_LOCAL_MEM_FENCE); y[i] = s;',
  'float s = 1; { float s; } y[i] = s;',
])('%s may be right', (body) => expect(readOf(body)).toBeUndefined());
