import { join } from 'node:path';
import { expect, test } from 'vitest';
import { BuildError } from '../../../src/index';
import { DEVICE } from '../../../src/opencl/constants';
import { api } from '../../../src/opencl/api';
import { driver, errorOf, expectError, freshCL, resultOf, scratch, sharedCL, spy } from '../../support/helpers.js';

const cl = sharedCL();

test('diagnostics point into the right file, through includes, macros and skipped includes', () => {
  const folder = scratch({
    'input.cl':
      '#if 0\n#include "é/h.h"\n#endif\nint a = first;\n#include "é/h.h"\nkernel void k() {\n\t/* é */ third;\n}',
    'é/h.h': '// one\n// two\nint f() { return second; }\n',
  });
  const error = errorOf(() => cl.buildProgram(join(folder, 'input.cl'), '-D A=1'));
  expect(error).toBeInstanceOf(BuildError);
  const undeclared = error.diagnostics.filter(({ text }) => text.includes('undeclared'));
  expect(undeclared.map(({ file, line, column, text }) => [file, line, column, text])).toEqual([
    [join(folder, 'input.cl'), 4, 9, "use of undeclared identifier 'first'"],
    [join(folder, 'é/h.h'), 3, 18, "use of undeclared identifier 'second'"],
    [join(folder, 'input.cl'), 7, 10, "use of undeclared identifier 'third'"],
  ]);
  expect(error.message).toContain(
    "input.cl:7:10: error: use of undeclared identifier 'third'\n    \t/* é */ third;\n    \t        ^",
  );
  expect(error.log).toContain('é/h.h:3:18');
});

test('an error inside a macro points at its use', () => {
  const { diagnostics } = errorOf(() =>
    cl.buildProgramFromString('#define M(x) x + zz\nkernel void k() { int a = M(1); }'),
  );
  expect(diagnostics[0]).toMatchObject({ severity: 'error', file: '<string>', line: 2, column: 27 });
});

test('warnings are in buildLog, from the cache too, unless the driver logs none', () => {
  for (const each of [cl, freshCL()]) {
    expect(each.buildProgramFromString('#warning mind this\nkernel void k() {}', '-DA').buildLog).toMatch(
      driver === 'rusticl' ? /^$/ : /<string>:1:2: .*mind this/,
    );
  }
});

test('a bad option and a function with no body are build errors', () => {
  expectError(() => cl.buildProgramFromString('kernel void k() {}', '-bogus'), 'BUILD_FAILED', '-bogus');
  expectError(
    () => cl.buildProgramFromString('int absent(int); kernel void k(global int *y) { *y = absent(1); }'),
    'BUILD_FAILED',
    /absent|is declared but/,
  );
});

/** Makes a driver deny that it has double, and its compiler drop the type. */
function takeDoubleAway() {
  const [getInfo, build] = [api.clGetDeviceInfo, api.clCreateProgramWithSource];
  spy('clGetDeviceInfo').mockImplementation((device, property, size, value, sizeOut) => {
    const status = getInfo(device, property, size, value, sizeOut);
    if (property === DEVICE.EXTENSIONS && value) value.write('cl_khr_none', value.indexOf('cl_khr_fp64'));
    return status;
  });
  spy('clCreateProgramWithSource').mockImplementation((context, count, [text], ...rest) =>
    build(context, count, [text.replace('double', 'dooble')], ...rest),
  );
}

test('using double on a device without it says so', () => {
  if (freshCL().device.supportsDouble) takeDoubleAway();
  expectError(
    () => freshCL().buildProgramFromString('kernel void k(global double *y) {}'),
    'BUILD_FAILED',
    'does not support double. Use float',
  );
});

test('deeply nested source builds', async () => {
  const source = `kernel void k(global int *y) { *y = ${'('.repeat(200)}7${')'.repeat(200)}; }`;
  expect(
    await resultOf(`const y = [0]; EasyCL.create().buildKernelFromString('${source}', 'k').out(y).run1d(1); print(y)`),
  ).toEqual([7]);
});
