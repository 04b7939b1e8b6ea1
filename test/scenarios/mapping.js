// A mapped view writes to the buffer, and is empty afterwards.
import assert from 'node:assert/strict';
import { EasyCL } from 'easycl';
import { done, range, same } from './support/common.js';

const cl = EasyCL.create();
const buffer = cl.buffer(Float32Array, 2);
assert.equal(buffer.map((view) => view.fill(3)).length, 0);
same(buffer.read(), [3, 3]);

const pinned = cl.pinned(Float32Array, 1024);
pinned.host.set(range(1024));
same(pinned.copyToDevice().read(), range(1024));
done();
