// Images are sampled, filled, and copied to and from buffers.
import { EasyCL } from 'easycl';
import { done, range, same, unlessRefused } from './support/common.js';

const cl = EasyCL.create();
unlessRefused(!cl.device.supportsImages, 'no images', () => {
  const pixels = range(3 * 2 * 4);
  const image = cl.image({ width: 3, height: 2, format: 'rgba-float32' }, pixels);
  const source = `kernel void pick(read_only image2d_t image, sampler_t how, global float4 *color) {
    *color = read_imagef(image, how, (float2)(1.5f, 1.5f));
  }`;
  const color = [0, 0, 0, 0];
  cl.buildKernelFromString(source, 'pick')
    .in(image)
    .in(cl.sampler({ filter: 'nearest' }))
    .out(color)
    .run1d(1);
  same(color, pixels.slice(16, 20));

  const corner = { origin: [1, 0], size: [2, 2] };
  const buffer = cl.buffer(Float32Array, 28);
  image.copyToBuffer(buffer, 0, corner);
  same(buffer.read(0, 16), [...pixels.slice(4, 12), ...pixels.slice(16)]);
  unlessRefused(cl.device.platform.name === 'rusticl', 'an image is copied only to the start of a buffer', () => {
    image.copyToBuffer(buffer, 4);
    same(buffer.read(4, 24), pixels);
  });
  same(
    image.fill([1, 2, 3, 4]).read(),
    range(24, (i) => (i % 4) + 1),
  );
  image.copyFromBuffer(cl.array(Float32Array.from(range(28))), 4);
  same(image.read(), range(28).slice(4));
});
done();
