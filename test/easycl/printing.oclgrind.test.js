import { inspect } from 'node:util';
import { expect, test } from 'vitest';
import { elementwise, FileCache, MemoryCache, TemplatedKernel } from '../../src/index';
import { freshCL, SQUARE } from '../support/helpers.js';

test('each object prints one line that says what it is', async () => {
  const cl = freshCL();
  const kernel = cl.buildKernel(SQUARE, 'square');
  const signature = 'square(global const float *x, global float *y)';
  const event = kernel.in([1]).out([0]).run1dAsync(1);
  const pending = inspect(event);
  await event;
  const objects = [
    cl,
    kernel,
    kernel.in([1]).out([0]).bind(),
    kernel.program,
    cl.compile(SQUARE),
    cl.queue,
    event,
    cl.profile,
  ];
  objects.push(new TemplatedKernel(cl).set({ n: 1 }), elementwise(cl, 'float *y', 'y[i]++', { name: 'bump' }));
  objects.push(new MemoryCache({ maxBytes: 9 }), new FileCache('/kernels', { maxBytes: 9 }));
  expect([pending, ...objects.map((object) => inspect(object))]).toEqual([
    'CLEvent { on the device }',
    `EasyCL { Oclgrind Simulator, ${cl.device.type}, Oclgrind }`,
    `CLKernel { ${signature} }`,
    `BoundKernel { ${signature} }`,
    'CLProgram { square.cl, kernels: square }',
    'CompiledUnit { square.cl }',
    'CLQueue { default }',
    'CLEvent { done }',
    'Profile { off }',
    'TemplatedKernel { values: n }',
    'Operation { bump(float *y) }',
    'MemoryCache { 0 keys, 0 of 9 bytes }',
    'FileCache { /kernels, at most 9 bytes }',
  ]);
  cl.dispose();
  expect(inspect(kernel)).toBe(`CLKernel { ${signature}, disposed }`);
});
