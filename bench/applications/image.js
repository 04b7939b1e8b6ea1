import { fromRoot } from '../harness.js';
import { withNoise } from './data.js';

/** The edges of `frames` colour pictures of 16:9, on host arrays throughout. */
export function image(cl, width, frames) {
  const program = cl.buildProgram(fromRoot('bench/applications/image.cl'));
  const [gray, blur, edges] = ['gray', 'blur', 'edges'].map((name) => program.kernel(name));
  const height = (width * 9) / 16;
  const pixels = width * height;
  const film = withNoise(new Uint8Array(frames * pixels * 4));
  const [grayed, blurred, result] = [pixels, pixels, frames * pixels].map((length) => new Uint8Array(length));
  const frameOf = (array, frame, size) => array.subarray(frame * size, (frame + 1) * size);
  const [global, local] = [
    [width, height],
    [64, 4],
  ];

  function run() {
    for (let frame = 0; frame < frames; frame++) {
      gray
        .in(width)
        .in(frameOf(film, frame, pixels * 4))
        .out(grayed)
        .run(global, local);
      blur.in(width).in(height).in(grayed).out(blurred).run(global, local);
      edges
        .in(width)
        .in(height)
        .in(blurred)
        .out(frameOf(result, frame, pixels))
        .run(global, local);
    }
    return result;
  }

  const expected = new Uint8Array(result.length);
  for (let frame = 0; frame < frames; frame++)
    expected.set(byLoops(frameOf(film, frame, pixels * 4), width, height), frame * pixels);
  return { run, expected };
}

function byLoops(rgba, width, height) {
  const picture = (pixel) => new Uint8Array(width * height).map((_, i) => pixel(i % width, Math.floor(i / width), i));
  const at = (from, x, y) => from[Math.min(Math.max(y, 0), height - 1) * width + Math.min(Math.max(x, 0), width - 1)];
  const grayed = picture((x, y, i) => (77 * rgba[4 * i] + 150 * rgba[4 * i + 1] + 29 * rgba[4 * i + 2]) >> 8);
  const three = (x, y) => at(grayed, x - 1, y) + at(grayed, x, y) + at(grayed, x + 1, y);
  const blurred = picture((x, y) => (three(x, y - 1) + three(x, y) + three(x, y + 1)) / 9);
  const slope = (x, y, dx, dy) => Math.abs(at(blurred, x + dx, y + dy) - at(blurred, x - dx, y - dy));
  return picture((x, y) => Math.min(slope(x, y, 1, 0) + slope(x, y, 0, 1), 255));
}
