// Each of zink's faults, shown by a bare kernel beside a twin that works. A test here fails once the driver is mended, and
// then its workaround, or its lines in support/knownFailures.js, can go.
import { expect, test } from 'vitest';
import { range, resultOf, runScript, sharedCL } from '../support/helpers.js';

const cl = sharedCL();

test('a local argument that is larger than at the first launch overruns the heap', async () => {
  const source = `kernel void last(global int *y, int n, local int *t) {
    for (int k = 0; k < n; k++) t[k] = k;
    barrier(CLK_LOCAL_MEM_FENCE);
    *y = t[n - 1];
  }`;
  const launches = (lengths) => `
    const [kernel, y] = [EasyCL.create().buildKernelFromString(${JSON.stringify(source)}, 'last'), [0]];
    for (const n of [${lengths}]) kernel.out(y).in(n).local(n).run1d(1, 1);
    print(y);`;
  expect(await resultOf(launches([8000, 4]))).toEqual([3]);
  expect((await runScript(launches([4, 8000]))).signal).toMatch(/SIGSEGV|SIGABRT/);
});

test('?: between a loaded char and a constant becomes invalid SPIR-V, and a crash', async () => {
  const launch = (body) => `
    const source = 'kernel void k(global char *x, global char *y, int n) { int i = get_global_id(0); ${body} }';
    const y = [9, 9];
    EasyCL.create().buildKernelFromString(source, 'k').in([1, 2]).out(y).in(1).run1d(2);
    print(y);`;
  expect(await resultOf(launch('char v = 0; if (i < n) v = x[i]; y[i] = v;'))).toEqual([1, 0]);
  expect(await runScript(launch('y[i] = i < n ? x[i] : 0;'))).toMatchObject({
    signal: 'SIGSEGV',
    stderr: expect.stringContaining('vkCreateComputePipelines failed'),
  });
});

test('a private array of vectors that is read at a variable index can crash, and one of their lanes does not', async () => {
  const launch = (body) => `
    const source = 'kernel void k(global float *y, int n) { float4 a = vload4(0, y), b = vload4(1, y); ${body} }';
    const y = [1, 1, 1, 1, 2, 2, 2, 2];
    EasyCL.create().buildKernelFromString(source, 'k').inout(y).in(2).run1d(1);
    print(y.join(''));`;
  const lanes = 'float s[12]; vstore4(b, 0, s); vstore4(a, 1, s); vstore4(a + b, 2, s);';
  expect(await resultOf(launch(`${lanes} for (int i = 0; i < n; i++) vstore4(vload4(i, s), i, y);`))).toBe('22221111');
  const vectors = 'const float4 s[] = { b, a, a + b }; for (int i = 0; i < n; i++) vstore4(s[i], i, y);';
  expect((await runScript(launch(vectors))).stderr).toContain('vkCreateComputePipelines failed');
});

test('a half that a kernel stores and loads again is not rounded', () => {
  const source = `kernel void k(float x, global half *h, global float *y) {
    y[0] = vload_half(0, h);
    vstore_half_rte(x, 0, h);
    y[1] = vload_half(0, h);
  }`;
  const [kernel, h, y] = [cl.buildKernelFromString(source, 'k'), new Uint16Array(1), [0, 0]];
  for (let launch = 0; launch < 2; launch++) kernel.in(2049).inout(h).out(y).run1d(1);
  expect(y).toEqual([2048, 2049]);
});

test('a sampler with unnormalized coordinates reads ones from a 3D image', () => {
  const source = `
    constant sampler_t PIXELS = CLK_NORMALIZED_COORDS_FALSE | CLK_ADDRESS_CLAMP_TO_EDGE | CLK_FILTER_NEAREST;
    constant sampler_t FRACTIONS = CLK_NORMALIZED_COORDS_TRUE | CLK_ADDRESS_CLAMP_TO_EDGE | CLK_FILTER_NEAREST;
    kernel void k(read_only image3d_t image, global float *y) {
      y[0] = read_imagef(image, (int4)(0, 1, 1, 0)).x;
      y[1] = read_imagef(image, FRACTIONS, (float4)(0.25f, 0.75f, 0.75f, 0)).x;
      y[2] = read_imagef(image, PIXELS, (int4)(0, 1, 1, 0)).x;
    }`;
  const [image, y] = [cl.image({ width: 2, height: 2, depth: 2, format: 'rgba-float32' }, range(32)), [0, 0, 0]];
  cl.buildKernelFromString(source, 'k').in(image).out(y).run1d(1);
  expect(y).toEqual([24, 24, 1]);
});
