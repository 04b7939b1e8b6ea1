// A context can be disposed straight after a map.
import { EasyCL } from 'easycl';
import { done, same } from '../scenarios/support/common.js';

for (const access of ['readWrite', 'readOnly']) {
  for (let round = 0; round < 10; round++) {
    const cl = EasyCL.create();
    const buffer = cl.buffer(Float32Array, 2).fill(round);
    same(
      buffer.map((view) => [...view], { access }),
      [round, round],
    );
    if (round % 2) buffer.dispose();
    cl.dispose();
  }
}
done();
