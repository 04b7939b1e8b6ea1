import { expect, test } from 'vitest';
import { errorOf, freshCL, range, sharedCL } from '../support/helpers.js';

const cl = sharedCL({ checked: true, cache: false });

const PRELUDE = `
  #define AT(p, k) (p)[(k)]
  typedef struct { int a; int b[3]; } Four;
  typedef struct __attribute__((packed)) { char tag; int value; } Packed;
  typedef struct { global int *data; } Holder;
  int get(global const int *p, int k) { return p[k]; }
  global int *shifted(global int *p, int k) { return p + k; }
  void put(int *p, int k) { p[k] = 1; }
  constant int TABLE[8] = { 1, 2, 3, 4, 5, 6, 7, 8 };`;

// Each body runs in one work-item, with `k` read from memory. x and y have 8 elements. A row gives a `k` that is just inside, y[0]
// after it, a `k` that is just outside, and what the message then says.
const ROWS = {
  subscript: ['y[0] = x[k];', 7, 17, 8, 'argument 1 (global int *x): has 8 elements, but', 'read x[k] at x[8]'],
  negative: ['y[0] = x[k];', 0, 10, -1, 'at x[-1]'],
  far: ['x[k] = 3; y[0] = x[1];', 1, 3, 2 ** 31 - 1, 'wrote x[k] at x[2147483647]'],
  reversed: ['y[0] = k[x];', 7, 17, 8, 'at x[8]'],
  star: ['y[0] = *(x + k);', 7, 17, 8, 'read *(x + k) at x[8]'],
  macro: ['y[0] = AT(x, k);', 7, 17, 8, 'at x[8]'],
  compound: ['x[k] += 5; y[0] = x[7];', 7, 22, 8, 'updated x[k] at x[8]'],
  step: ['y[0] = x[k]++; y[0] += ++x[7];', 7, 36, 8, 'updated x[k] at x[8]'],
  walk: ['global int *p = x; while (k--) p++; y[0] = *p++;', 7, 17, 8, 'at x[8]'],
  arrow: ['y[0] = ((global Four *)x + k)->b[2];', 1, 17, 2, 'at x[11]'],
  whole: ['Four f = ((global Four *)x)[k]; y[0] = f.a;', 1, 14, 2, 'at x[8]'],
  bytes: ['y[0] = ((global char *)x)[k];', 28, 17, 32, 'at x[8]'],
  lane: ['((global int4 *)x)[k].w = 2; y[0] = x[7];', 1, 2, 2, 'at x[8]'],
  misaligned: ['y[0] = ((global int4 *)(x + k))->w;', 4, 17, 1, 'at byte 4 of x, which is not a multiple of 16'],
  packed: ['y[0] = ((global Packed *)x)[k].value & 0xffff;', 3, 14, 6, 'at x[8]'],
  lanes: ['int4 v = 0; v[k] = 5; y[0] = v.w;', 3, 5, 4, 'variable v has 16 bytes', 'at byte 16'],
  helper: ['y[0] = get(x, k);', 7, 17, 8, '(global int *x)', 'read p[k] at x[8]'],
  returned: ['y[0] = *shifted(x, k);', 7, 17, 8, 'at x[8]'],
  either: ['global int *p = k & 1 ? x : y; y[0] = p[k];', 7, 17, 8, '(global int *y)', 'at y[8]'],
  swapped: ['global int *p = y, *q = x, *t = p; p = q; q = t; q[0] = p[k];', 7, 17, 8, 'at x[8]'],
  held: ['Holder h = { x }; y[0] = h.data[k];', 7, 17, 8, 'at x[8]'],
  listed: ['global int *both[2] = { y, x }; y[0] = both[1][k];', 7, 17, 8, 'at x[8]'],
  integer: ['y[0] = ((global int *)(size_t)x)[k];', 7, 17, 8, 'at x[8]'],
  vload: ['y[0] = vload4(k, x).w;', 1, 17, 2, 'read vload4(k, x) at x[8]'],
  vload3: ['y[0] = vload3(0, x + k).z;', 5, 17, 6, 'at x[8]'],
  vstore: ['vstore2((int2)4, k, x); y[0] = x[7];', 3, 4, 4, 'wrote vstore2('],
  half: ['vstore_half(2.0f, k, (global half *)x); y[0] = vload_half(15, (global half *)x);', 15, 2, 16, 'at x[8]'],
  halves: ['vstorea_half3((float3)2, k, (global half *)x); y[0] = vload_half(14, (global half *)x);', 3, 2, 4, 'x[8]'],
  atomic: ['y[0] = atomic_add(x + k, 1);', 7, 17, 8, 'updated atomic_add(x + k, 1) at x[8]'],
  frexp: ['frexp(8.0f, &x[k]); y[0] = x[7];', 7, 4, 8, 'wrote frexp('],
  copy: [
    'local int t[8]; event_t e = async_work_group_copy(t, x + 1, k, 0); wait_group_events(1, &e); y[0] = t[6];',
    ...[7, 17, 8, 'read async_work_group_copy(', 'at x[8]'],
  ],
  strided: [
    'local int t[2]; event_t e = async_work_group_strided_copy(t, x, 2, k, 0); wait_group_events(1, &e); y[0] = t[1];',
    ...[7, 17, 8, 'at x[8]'],
  ],
  local: ['local int t[4]; t[3] = 0; t[k] = 6; y[0] = t[3];', 3, 6, 4, 'the local variable t has 4 elements'],
  private: ['int t[4] = { 0 }; t[k] = 6; y[0] = t[3];', 3, 6, 4, 'the private variable t has 4 elements'],
  rows: ['int t[2][3] = { { 0 } }; t[1][k] = 6; y[0] = t[1][2];', 2, 6, 3, 'has 6 elements', 'at t[6]'],
  scalar: ['int v = 0; put(&v, k); y[0] = v;', 0, 1, 1, 'variable v has 1 element,'],
  constant: ['y[0] = TABLE[k];', 7, 8, 8, 'the constant variable TABLE has 8 elements'],
  search: ['int j = 0; while (x[j] < k) j++; y[0] = j;', 17, 7, 18, 'read x[j] at x[8]'],
  early: ['int v = x[k]; if (v == 0) return; y[0] = v;', 7, 17, 8, 'at x[8]'],
};

const kernelOf = (name, body) =>
  `kernel void test_${name}(global const int *in, global int *x, global int *y) { int k = in[0]; ${body} }`;
const program = cl.buildProgramFromString(
  [PRELUDE, ...Object.entries(ROWS).map(([name, [body]]) => kernelOf(name, body))].join('\n'),
);

test.each(Object.entries(ROWS))('%s: is right inside, and reported outside', (name, row) => {
  const [, inside, expected, outside, ...said] = row;
  const launch = (k) => {
    const y = new Int32Array(8);
    const x = Int32Array.from(range(8, (i) => 10 + i));
    program.kernel(`test_${name}`).in([k]).inout(x).inout(y).run1d(1, 1);
    return y[0];
  };
  const { code, message } = errorOf(() => launch(outside));
  for (const part of [...said, 'in work-item 0.']) expect(message).toContain(part);
  expect([code, launch(inside)]).toEqual(['OUT_OF_RANGE', expected]);
});

const GATHER = `kernel void gather(global const int *index, global float *x, global float *y) {
  int i = get_global_id(0);
  y[i] = x[index[i]];
}`;

test('the message has the line, the index and the lowest work-item; a bad read gives zero', () => {
  const gather = cl.buildKernelFromString(GATHER, 'gather');
  const y = new Float32Array(12).fill(9);
  const index = [0, 1, 0, 1, 0, 1, 0, 5, 6, 1, 0, -4];
  expect(errorOf(() => gather.in(index).in([1, 2]).out(y).run1d(12)).message).toBe(
    'gather, argument 1 (global float *x): has 2 elements, but <string>:3 read x[index[i]] at x[5], in work-item 7.',
  );
  expect([...y]).toEqual(index.map((at) => [1, 2][at] ?? 0));
});

test('an index that lands in the neighbouring argument is caught, and changes nothing', () => {
  const scatter = cl.buildKernelFromString(
    'kernel void scatter(global const int *index, global int *a, global int *b) { a[index[0]] = 1; b[0] = 2; }',
    'scatter',
  );
  const whole = cl.arrayInt(2048).fill(0);
  const launch = () => scatter.in([1025]).out(whole.subBuffer(0, 1024)).out(whole.subBuffer(1024, 1024)).run1d(1);
  expect(errorOf(launch).message).toContain('(global int *a): has 1024 elements');
  expect([...whole.read()]).toEqual(range(2048, (i) => (i === 1024 ? 2 : 0)));
});

test('side effects happen once, and neither an address nor a size is an access', () => {
  const source = `
    int next(int *count) { return (*count)++; }
    kernel void effects(global int *y) {
      int count = 0;
      global int *p = y;
      y[next(&count)] += 10;
      *++p = next(&count);
      vstore2((int2)next(&count), next(&count) - 2, y);
      y[4] = &y[1000] - y + sizeof(y[next(&count) + 1000]);
      y[5] = count;
    }`;
  const y = new Int32Array(6);
  cl.buildKernelFromString(source, 'effects').inout(y).run1d(1);
  expect([...y]).toEqual([10, 1, 2, 2, 1004, 4]);
});

test('barriers stay uniform when only some work-items go outside', () => {
  const source = `kernel void total(global const int *index, global const int *x, global int *y, local int *t) {
    int l = get_local_id(0);
    t[l] = x[index[l]];
    for (int s = get_local_size(0) / 2; s > 0; s /= 2) {
      barrier(CLK_LOCAL_MEM_FENCE);
      if (l < s) t[l] += t[l + s];
    }
    if (l == 0) y[0] = t[0];
  }`;
  const total = cl.buildKernelFromString(source, 'total');
  const y = new Int32Array(1);
  const { message } = errorOf(() => total.in([0, 1, 2, 3, 4, 3, 9, 1]).in([1, 2, 3, 4]).out(y).local(8).run1d(8, 8));
  expect([message, y[0]]).toEqual([expect.stringContaining('at x[4], in work-item 4.'), 16]);
});

test('a null pointer is named, and a work-item in two dimensions', () => {
  const source = `kernel void maybe(global const int *flag, global int *y) {
    if (flag[0] && get_global_id(1) == 2) y[get_global_id(0)] = 1;
  }`;
  const maybe = cl.buildKernelFromString(source, 'maybe');
  maybe.in([0]).out(null).run([2, 3]);
  expect(errorOf(() => maybe.in([1]).out(null).run([2, 3])).message).toMatch(/y\): is null, but .* work-item \[0, 2\]/);
});

test('without the option, the kernel is as written', () => {
  const gather = freshCL().buildKernelFromString(GATHER, 'gather');
  expect(gather.signature).toBe(cl.buildKernelFromString(GATHER, 'gather').signature);
});
