// The driver's GPU is listed, and is the device that a script gets.
import assert from 'node:assert/strict';
import { EasyCL } from 'easycl';
import { done } from '../scenarios/support/common.js';

const { device } = EasyCL.create();
assert.equal(device.type, 'gpu');
assert.deepEqual(EasyCL.createForFirstGpu().device, device);
console.log(device);
done();
