import { checksumOf } from '../applications/data.js';
import { heat } from '../applications/heat.js';
import { image } from '../applications/image.js';
import { kmeans } from '../applications/kmeans.js';
import { check, compare, Ki, target, timed } from '../harness.js';

export default async function applications({ cl, c, python }) {
  for (const [title, application, size, count] of [
    ['Heat equation, 512 x 512, to convergence', heat, 512, 1],
    ['Image pipeline, 8 frames of 1280 x 720', image, 1280, 8],
    ['k-means, 256 Ki colours, 16 clusters, 20 iterations', kmeans, 256 * Ki, 20],
  ]) {
    const { name } = application;
    const { run, expected } = application(cl, size, count);
    const wanted = checksumOf(expected);
    // Hosts add up the checksum of floats in different orders.
    const verify = (checksum, host) => check(Math.abs(checksum / wanted - 1) < 1e-11, `${name}, from ${host}`);
    const from = (peer, host) => async () => {
      const { elapsed, checksum } = await peer.askWithChecksum(`applications.${name}`, size, count);
      verify(checksum, host);
      return elapsed;
    };
    const times = await compare(
      title,
      {
        easycl() {
          let result;
          const elapsed = timed(1, () => (result = run()));
          verify(checksumOf(result), 'easycl');
          // The next sample may use the same array, and must not pass on this one's work.
          result.fill(0);
          return elapsed;
        },
        C: from(c, 'C'),
        PyOpenCL: from(python, 'PyOpenCL'),
      },
      { rounds: 20 },
    );
    target(`${name}: easycl / C`, times.easycl / times.C, 'at most', 1.1);
    target(`${name}: easycl / PyOpenCL`, times.easycl / times.PyOpenCL, 'below', 1);
  }
}
