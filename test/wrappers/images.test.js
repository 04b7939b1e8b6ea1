import { expect, test } from 'vitest';
import { errorOf, expectError, freshCL, range, sharedCL } from '../support/helpers.js';

const cl = sharedCL();
const program = cl.buildProgramFromString(`
  kernel void line(read_only image1d_t image, sampler_t s, float x, global float4 *y) { *y = read_imagef(image, s, x); }
  kernel void flip(read_only image2d_t from, sampler_t s, write_only image2d_t to) {
    int2 at = (int2)(get_global_id(0), get_global_id(1));
    write_imageui(to, at, read_imageui(from, s, at.yx));
  }
  kernel void volume(read_only image3d_t image, sampler_t s, int4 at, global float4 *y) { *y = read_imagef(image, s, at); }`);

test('a 1D image is read through samplers', () => {
  const image = cl.image({ width: 2, format: 'rgba-float32' }, [0, 10, 20, 30, 100, 110, 120, 130]);
  const at = (x, options) => {
    const y = [0, 0, 0, 0];
    program.kernel('line').in(image).in(cl.sampler(options)).in(x).out(y).run1d(1);
    return y[1];
  };
  expect([
    at(9, {}),
    at(9, { addressing: 'clamp' }),
    at(1, { filter: 'linear' }),
    at(1.25, { normalized: true, addressing: 'repeat' }),
  ]).toEqual([110, 0, 60, 10]);
  expectError(() => cl.sampler({ addressing: 'repeat' }), 'INVALID_VALUE', 'normalized');
});

test('a kernel reads one 2D image and writes another', () => {
  const from = cl.image({ width: 3, height: 2, format: 'rgba-uint8', access: 'readOnly' }, Uint8Array.from(range(24)));
  const to = cl.image({ width: 2, height: 3, format: 'rgba-uint8' });
  program.kernel('flip').args({ from, s: cl.sampler(), to }).run([2, 3]);
  expect([...to.read()]).toEqual([0, 3, 1, 4, 2, 5].flatMap((pixel) => range(4, (channel) => pixel * 4 + channel)));
});

test('a 3D image starts as zeros, and is filled, written and read in part', () => {
  const image = cl.image({ width: 2, height: 2, depth: 2 });
  image.fill([1, 0, 0.2, 1], { origin: [0, 0, 1] }).write([1, 2, 3, 255], { origin: [1, 1, 1], size: [1, 1, 1] });
  expect([...image.read({ origin: [0, 1, 0], size: [2, 1, 2] })]).toEqual([
    ...Array(8).fill(0),
    255,
    0,
    51,
    255,
    1,
    2,
    3,
    255,
  ]);
  const y = [0, 0, 0, 0];
  program.kernel('volume').in(image).in(cl.sampler()).in([0, 1, 1, 0]).out(y).run1d(1);
  expect(y).toEqual([1, 0, expect.closeTo(0.2, 5), 1]);
});

test('pixels are copied to and from buffers', () => {
  const [image, target] = [
    cl.image({ width: 2, height: 2, format: 'rgba-float32' }),
    cl.array(new Float32Array(10).fill(-1)),
  ];
  image.copyFromBuffer(cl.array(Float32Array.from(range(20))), 4);
  image.copyToBuffer(target, 1, { origin: [1, 0] });
  expect([...target.read()]).toEqual([-1, 8, 9, 10, 11, 16, 17, 18, 19, -1]);
  expectError(() => image.copyToBuffer(target), 'OUT_OF_RANGE');
  expectError(() => image.copyToBuffer(cl.arrayInt(16)), 'ARGUMENT_TYPE');
});

test('an unsupported format lists those that the device has, and each of them starts as zeros', () => {
  const { code, message } = errorOf(() => cl.image({ width: 1, format: 'luminance-int32' }));
  expect([code, message]).toEqual(['UNSUPPORTED', expect.stringContaining('rgba-unorm8')]);
  for (const format of message.split('It has: ')[1].slice(0, -1).split(', ')) {
    expect(
      cl
        .image({ width: 5, format })
        .read()
        .every((value) => value === 0),
      format,
    ).toBe(true);
  }
});

test('wrong images, areas and directions are refused', () => {
  const [image, flip] = [cl.image({ width: 2, height: 2 }), program.kernel('flip')];
  expectError(() => cl.image({ width: 2 ** 20, height: 1 }), 'LIMIT_EXCEEDED', /allows \d+ x \d+/);
  expectError(() => cl.image({ width: 2, depth: 2 }), 'INVALID_VALUE', 'height');
  expectError(() => image.read({ origin: [1, 1], size: [2, 1] }), 'OUT_OF_RANGE');
  expectError(() => image.write([1, 2, 3]), 'OUT_OF_RANGE', 'Pass 16');
  expectError(() => flip.in(cl.image({ width: 2 })), 'ARGUMENT_TYPE', 'Pass a 2D one');
  expectError(() => flip.in(new Uint8Array(16)), 'ARGUMENT_TYPE', 'cl.image()');
  expectError(() => flip.out(image), 'ARGUMENT_TYPE', 'Use in()');
  expectError(() => flip.in(image).in(0), 'ARGUMENT_TYPE', 'cl.sampler()');
  expectError(() => flip.in(image).in(freshCL().sampler()), 'WRONG_CONTEXT');
  const chain = flip
    .in(image)
    .in(cl.sampler())
    .out(cl.image({ width: 2, height: 2 }));
  image.dispose();
  expectError(() => chain.run([2, 2]), 'DISPOSED');
});
