// Parameters are described as they were declared, and types have the sizes that OpenCL C gives them.
import assert from 'node:assert/strict';
import { EasyCL, struct } from 'easycl';
import { done, same } from '../scenarios/support/common.js';
import { asNumber, buildSource, kernelInfo } from './support/bareDriver.js';

const cl = EasyCL.create();

const KINDS = {
  'uchar a': 'value',
  'long b': 'value',
  'float3 c': 'value',
  'global const float *d': 'buffer',
  'global half *e': 'buffer',
  'constant uint4 *f': 'buffer',
  'local short *g': 'local',
  'read_only image2d_t h': 'image',
  'write_only image2d_t i': 'image',
  'sampler_t j': 'sampler',
};
const { parameters } = cl.buildKernelFromString(`kernel void k(${Object.keys(KINDS)}) {}`, 'k');
same(
  parameters.map(({ declaration, kind }) => [declaration, kind]),
  Object.entries(KINDS),
);

const CL_KERNEL_COMPILE_WORK_GROUP_SIZE = 0x11b1;
/** The compiler's own value of an expression, which a kernel can report without running. */
function compilersValue(declarations, expression) {
  const source = `${declarations}\nkernel __attribute__((reqd_work_group_size(${expression}, 1, 1))) void k() {}`;
  return asNumber(kernelInfo(buildSource(source)('k'), CL_KERNEL_COMPILE_WORK_GROUP_SIZE));
}

const Body = struct({ id: 'char', position: 'float3', history: ['short', 3], serial: 'long' });
const DECLARATIONS = [
  Body.declaration('T'),
  'typedef ushort3 T;',
  'typedef enum { A, B } T;',
  'typedef union { char bytes[9]; int whole; } T;',
  'typedef struct { char a; struct { long b; char c; } inner[2]; } T;',
  'typedef struct __attribute__((packed)) { char a; int b; } T;',
  'typedef struct __attribute__((aligned(64))) { int a; } T;',
  // The front end cannot lay these out, so the probe measures them.
  '#pragma pack(2)\ntypedef struct { char a; long b; } T;',
  '#pragma pack(1)\ntypedef struct { char a; float4 b[13]; } T;',
];
for (const declaration of DECLARATIONS) {
  // The body is empty, since radeonsi's compiler crashes or hangs on a misaligned field.
  const kernel = cl.buildKernelFromString(`${declaration}\nkernel void k(T one, global T *all) {}`, 'k');
  const expected = ['sizeof(T)', '__alignof__(T)'].map((expression) => compilersValue(declaration, expression));
  for (const { size, alignment } of kernel.parameters) assert.deepEqual([size, alignment], expected, declaration);
}

const declaration = Body.declaration('Body');
assert.equal(Body.size, compilersValue(declaration, 'sizeof(Body)'));
for (const [field, offset] of Object.entries(Body.offsets))
  assert.equal(offset + 1, compilersValue(declaration, `__builtin_offsetof(Body, ${field}) + 1`), field);

// The driver checks the size of a struct that is passed by value.
const copy = cl.buildKernelFromString(`${declaration} kernel void k(Body one, global Body *all) { *all = one; }`, 'k');
const body = Body.value({ id: 1, position: [2, 3, 4], history: [5, 6, 7], serial: 8n });
copy.in(body).out(cl.array(Body, 1)).run1d(1);
cl.finish();
done();
