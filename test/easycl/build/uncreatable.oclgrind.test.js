import { expect, test } from 'vitest';
import { BuildError, MemoryCache } from '../../../src/index';
import { errorOf, expectError, freshCL } from '../../support/helpers.js';

const BAD = `int absent(int);
kernel void calls(global int *y) { *y = absent(1); }
kernel void rotates(global uint *y) { *y = (*y << 5) | (*y >> 27); }`;
const SOURCE = `${BAD}
typedef struct { int a, b; } Pair;
kernel void good(global int *y, global Pair *unused) { *y = 7; }`;

test('kernels that the driver cannot create do not stop the others, from source, the cache, a tag or a binary', () => {
  const cache = new MemoryCache();
  const built = freshCL({ cache }).buildProgramFromString(SOURCE, { tag: 'mixed' });
  const cl = freshCL({ cache });
  const cached = cl.buildProgramFromString(SOURCE);
  expect(cached.fromCache).toBe(true);
  for (const program of [built, cached, cl.loadProgram('mixed'), cl.buildProgramFromBinary(built.getBinary())]) {
    expect(program.kernelNames).toEqual(['good']);
    for (const name of ['calls', 'rotates']) {
      const error = errorOf(() => program.kernel(name));
      expect(error).toBeInstanceOf(BuildError);
      expect(error.message).toContain(`The kernel ${name} does not build`);
      expect(program.buildLog).toContain(`The kernel ${name} cannot be created`);
    }
    const y = [0];
    program
      .kernel('good')
      .out(y)
      .in(new DataView(new ArrayBuffer(8)))
      .run1d(1);
    expect(y).toEqual([7]);
  }
  expectError(() => cl.buildKernelFromString(SOURCE, 'calls'), 'BUILD_FAILED', 'The kernel calls');
});

test('a program none of whose kernels can be created fails at its build', () => {
  expectError(() => freshCL().buildProgramFromString(BAD), 'BUILD_FAILED', 'is declared but not defined');
});
