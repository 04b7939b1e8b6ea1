import { expect, test } from 'vitest';
import { api } from '../../../src/opencl/api';
import { KERNEL } from '../../../src/opencl/constants';
import { errorOf, freshCL, sharedCL, spy } from '../../support/helpers.js';

const cl = sharedCL({ cache: false });

/** Builds a kernel that takes a pointer to each of `types`, and that writes what the compiler says of them. */
function build(declarations, types, options) {
  const parameters = types.map((type, at) => `global ${type} *p${at}`);
  const writes = types.map((type, at) => `y[${2 * at}] = sizeof(${type}); y[${2 * at + 1}] = __alignof__(${type});`);
  const source = `${declarations}
    kernel void k(${parameters}) {}
    kernel void measure(global int *y) { ${writes.join(' ')} }`;
  const [builds, launches] = [spy('clBuildProgram').mockClear(), spy('clEnqueueNDRangeKernel').mockClear()];
  const program = cl.buildProgramFromString(source, options);
  const compiles = builds.mock.calls.length;
  expect(launches).not.toHaveBeenCalled();
  expect([program.kernelNames.toSorted(), program.buildLog.includes('easycl')]).toEqual([['k', 'measure'], false]);
  expect(program.source).not.toContain('_Static_assert');

  const measured = new Int32Array(2 * types.length);
  program.kernel('measure').out(measured).run1d(1);
  const described = program.kernel('k').parameters;
  expect(described.flatMap(({ size, alignment }) => [size, alignment])).toEqual([...measured]);
  return { compiles, types: described.map(({ type }) => type) };
}

test('structs, unions and enums take one compile, even where warnings are errors', () => {
  const declarations = `
    typedef struct { char c; float4 v; } Padded;
    struct __attribute__((packed)) Tight { char c; int i; };
    typedef union { short s[3]; int i; } Either;
    enum Mode { OFF, ON };
    typedef enum { DOWN = -1, UP } Sign;
    #ifdef cl_khr_byte_addressable_store
    typedef struct { Padded all[5000]; enum Mode mode; } Large;
    #endif`;
  expect(build(declarations, ['Padded', 'struct Tight', 'Either', 'enum Mode', 'Sign', 'Large'], '-Werror')).toEqual({
    compiles: 1,
    types: [undefined, undefined, undefined, 'uint', 'int', undefined],
  });
});

test('a macro that is defined after the kernel does not change its type', () => {
  const builds = spy('clBuildProgram');
  const source = 'typedef struct { int a[3]; } S; kernel void k(S s) {}\n#define S char\n#define sizeof(x) 1 // \\';
  expect(cl.buildKernelFromString(source, 'k').parameters[0].size).toBe(12);
  expect(builds).toHaveBeenCalledTimes(1);
});

test('types that the front end cannot lay out take one more compile, whatever their size', () => {
  const declarations = `
    typedef int Four __attribute__((vector_size(16)));
    typedef struct { Four all[70001]; } __attribute__((aligned(4096))) Huge;
    typedef enum __attribute__((packed)) { A, B } Small;`;
  expect(build(declarations, ['Huge', 'Small'])).toEqual({ compiles: 2, types: [undefined, 'uchar'] });
});

test("a wrong guess about the driver's macros gives the compiler's layout", () => {
  const declarations = `
    #ifdef __SIZEOF_INT__
    typedef struct { int a[5]; } S;
    #else
    typedef struct { char a; } S;
    #endif`;
  expect(build(declarations, ['S']).compiles).toBe(2);
});

test("a layout that the compiler refutes is replaced by the compiler's", () => {
  const create = api.clCreateProgramWithSource;
  spy('clCreateProgramWithSource').mockImplementation((context, count, [source], ...rest) =>
    create(context, count, [source.replace('char c;', 'long c;')], ...rest),
  );
  expect(build('typedef struct { char c; int i; } S;', ['S']).compiles).toBe(3);
});

test('a driver that does not answer the probe leaves the size unknown', () => {
  const getInfo = api.clGetKernelWorkGroupInfo;
  spy('clGetKernelWorkGroupInfo').mockImplementation((kernel, device, property, size, value, sizeOut) => {
    const status = getInfo(kernel, device, property, size, value, sizeOut);
    if (property === KERNEL.COMPILE_WORK_GROUP_SIZE) value?.fill(0);
    return status;
  });
  const source = '#pragma pack(1)\ntypedef struct { char c; int i; } S; kernel void k(global S *s) {}';
  expect(freshCL({ cache: false }).buildKernelFromString(source, 'k').parameters[0].size).toBeUndefined();
});

test.each([
  ['typedef struct { int a; } S;\nkernel void k(S s) { oops; }', 2],
  ['typedef struct { int a; int a; } S;\nkernel void k(S s) {}', 1],
  ['typedef struct { int a; } S;\nkernel void k(S s) {}\nconst', 4], // At the end of the file.
])("an error beside a struct points only at the user's lines: %j", (source, line) => {
  const { diagnostics, log } = errorOf(() => cl.buildProgramFromString(source));
  expect(diagnostics.find(({ severity }) => severity === 'error')).toMatchObject({ line });
  expect(log).not.toMatch(/<easycl|_Static_assert/);
});
