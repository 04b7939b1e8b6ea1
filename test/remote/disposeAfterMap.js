// Buffers and contexts can be disposed straight after a map, often enough to meet the driver's race.
import { EasyCL } from 'easycl';
import { done, range, same } from '../scenarios/support/common.js';

for (const round of range(1000)) {
  const cl = EasyCL.create();
  const buffer = cl.buffer(Float32Array, 2).fill(round);
  same(
    buffer.map((view) => [...view], { access: round % 3 ? 'readWrite' : 'readOnly' }),
    [round, round],
  );
  cl.pinned(Float32Array, 1024);
  if (round % 2) buffer.dispose();
  cl.dispose();
}
done();
