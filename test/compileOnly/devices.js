// The GPU is the device that a script gets, and easycl describes it as the driver does.
import assert from 'node:assert/strict';
import { EasyCL } from 'easycl';
import { done } from '../scenarios/support/common.js';
import { asNumber, asText, deviceInfo } from './support/bareDriver.js';

const { device } = EasyCL.create();
assert.deepEqual(EasyCL.devices(), [device]);
assert.deepEqual(EasyCL.createForFirstGpu().device, device);
assert.equal(device.type, 'gpu');

// The numbers are those of CL/cl.h.
const TEXTS = { name: 0x102b, vendor: 0x102c, driverVersion: 0x102d, version: 0x102f };
const NUMBERS = {
  computeUnits: 0x1002,
  maxWorkGroupSize: 0x1004,
  addressBits: 0x100d,
  maxAllocSize: 0x1010,
  globalMemorySize: 0x101f,
  maxConstantBufferSize: 0x1020,
  localMemorySize: 0x1023,
};
const FLAGS = { supportsImages: 0x1016, supportsDouble: 0x1032, sharesHostMemory: 0x1035 };
for (const [key, property] of Object.entries(TEXTS)) assert.equal(device[key], asText(deviceInfo(property)), key);
for (const [key, property] of Object.entries(NUMBERS)) assert.equal(device[key], asNumber(deviceInfo(property)), key);
for (const [key, property] of Object.entries(FLAGS)) assert.equal(device[key], asNumber(deviceInfo(property)) > 0, key);
done();
