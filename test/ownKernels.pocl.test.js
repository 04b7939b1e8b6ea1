// PoCL compiles for the host's CPU, and Clang warns of a vector that is wider than that CPU's registers. So this file,
// which has a process of its own, compiles the library's kernels for an x86-64 with no AVX.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, describe, expect, test } from 'vitest';
import * as easycl from '../src/index';
import { api } from '../src/opencl/api';
import { projectRoot, sharedCL, spy } from './support/helpers.js';

const isX64 = process.arch === 'x64';
if (isX64) Object.assign(process.env, { POCL_KERNELLIB_NAME: 'sse2', POCL_LLVM_CPU_NAME: 'athlon64' });
const cl = sharedCL({ cache: false });

const INTEGERS = ['Int8', 'Uint8', 'Int16', 'Uint16', 'Int32', 'Uint32', 'BigInt64', 'BigUint64'];
const FLOATS = ['Float32', 'Float64'];

beforeEach(() => {
  const build = api.clBuildProgram;
  spy('clBuildProgram').mockImplementation((program, count, devices, options, ...rest) =>
    build(program, count, devices, `${options} -Werror`, ...rest),
  );
  // Results are tested elsewhere, and a first launch costs more than a build.
  spy('clEnqueueNDRangeKernel').mockImplementation((queue, ...rest) =>
    api.clEnqueueMarkerWithWaitList(queue, ...rest.slice(-3)),
  );
});

test('a warning fails a build here, and a vector of 32 bytes draws one', () => {
  const build = (body) => () => cl.buildProgramFromString(`kernel void k(global float *y) { ${body}; }`);
  expect(build(isX64 ? 'vstore8(vload8(1, y), 0, y)' : '*y == 1')).toThrow(easycl.BuildError);
  expect(build('vstore4(vload4(1, y), 0, y)')).not.toThrow();
});

describe.each(['cpu', 'gpu'])('the %s shape compiles with no warning', (shape) => {
  test.each([...INTEGERS, ...FLOATS])('for the ready-made operations on %s', (kind) => {
    const x = new globalThis[`${kind}Array`](64);
    const calls = [
      () => easycl.sum(cl, x, { shape }),
      () => easycl.min(cl, x, { shape }),
      () => easycl.dot(cl, x, x, { shape }),
      () => easycl.argmin(cl, x, { shape }),
      () => easycl.sort(cl, x, { shape, values: x.slice() }),
      () => easycl.histogram(cl, x, { shape, bins: 2, min: 0, max: 4 }),
      () => easycl.random(cl, x, { shape, seed: 1 }),
    ];
    for (const call of calls) expect(call).not.toThrow();
  });

  test.each(FLOATS)('for normal values, evaluate and matmul on %s', (kind) => {
    const x = new globalThis[`${kind}Array`](1024);
    expect(() => easycl.random(cl, x, { shape, seed: 1, distribution: 'normal' })).not.toThrow();
    expect(() => easycl.evaluate(cl, 'tanh(x) + row', { x }, { shape, columns: 2 })).not.toThrow();
    expect(() => easycl.matmul(cl, x, x, x.slice(), { shape, m: 32, n: 32, k: 32 })).not.toThrow();
  });

  test.each(['float', 'double16'])('for the operations with code on %s', (type) => {
    const monoid = { shape, type, combine: 'a + b', identity: '0' };
    const builds = [
      () => easycl.elementwise(cl, `${type} a, ${type} *y`, 'y[i] += a', { shape }),
      () => easycl.reduction(cl, { ...monoid, params: `const ${type} *x`, map: 'x[i]' }),
      () => easycl.scan(cl, monoid),
      () => easycl.filter(cl, { shape, type, params: `${type} limit`, keep: 'sizeof(x + limit) > 0' }),
    ];
    for (const build of builds) expect(build).not.toThrow();
  });
});

test('the built-in headers compile with no warning', () => {
  const source = `#include <easycl/random.h>
    #include <easycl/atomic.h>
    kernel void k(global float *y, local float *t) {
      *y = easycl_bits(1, 2) + easycl_uniform(1, 2) + easycl_normal(1, 2) + easycl_uniform_double(1, 2) + easycl_normal_double(1, 2);
      *y = easycl_uniform4(1, 2).x + easycl_normal4(1, 2).x;
      *y = easycl_atomic_add(y, 1) + easycl_atomic_min(y, 1) + easycl_atomic_max(y, 1);
      *y = easycl_atomic_add_local(t, 1) + easycl_atomic_min_local(t, 1) + easycl_atomic_max_local(t, 1);
    }`;
  expect(cl.buildProgramFromString(source).kernelNames).toEqual(['k']);
});

const TEMPLATE_VALUES = {
  'matmul.cl': [0, 4].map((depth) => ({ rows: 2, width: 16, groupX: 2, groupY: 2, depth })),
  'nbody.cl': [{ body: easycl.struct({ position: 'float3', velocity: 'float3', mass: 'float' }).declaration('Body') }],
};

test.each(readdirSync(join(projectRoot, 'kernels')))('kernels/%s compiles with no warning', (name) => {
  for (const values of TEMPLATE_VALUES[name] ?? [{}]) {
    const program = new easycl.TemplatedKernel(cl).set(values).buildProgram(join(projectRoot, 'kernels', name));
    expect(program.kernelNames).toHaveLength(1);
  }
});
