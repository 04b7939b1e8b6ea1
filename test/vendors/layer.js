import { api } from '../../src/opencl/api';
import { DEVICE, PLATFORM } from '../../src/opencl/constants';

/** Puts `handler` in front of a driver function for good. It gets what was there before, and the call's arguments. */
export function intercept(name, handler) {
  const below = api[name];
  api[name] = (...values) => handler(below, values);
}

export const ENQUEUES = Object.keys(api).filter((name) => name.startsWith('clEnqueue'));

/** Where a command has the pointer for its event. Only a map has something after it: the pointer for its status. */
export const eventOf = (name, values) => values.at(name === 'clEnqueueMapBuffer' ? -2 : -1);

/** What a command returns when it fails with `status`. */
export function refuse(name, values, status) {
  if (name !== 'clEnqueueMapBuffer') return status;
  values.at(-1)[0] = status;
  return 0;
}

/** Answers a `clGet...Info` call with a text or a number. */
export function answer(values, given) {
  const [size, target, sizeOut] = values.slice(-3);
  const bytes = Buffer.from(typeof given === 'string' ? `${given}\0` : BigUint64Array.of(BigInt(given)).buffer);
  if (target) bytes.copy(new Uint8Array(target.buffer, target.byteOffset, size));
  sizeOut?.set([bytes.length, 0]);
  return 0;
}

/** Makes the driver's device a GPU of this vendor. `properties` is read at each call. */
export function presentAs({ platform, vendor, name }, properties = {}) {
  const ofPlatform = { [PLATFORM.NAME]: platform, [PLATFORM.VENDOR]: vendor };
  const ofDevice = { [DEVICE.NAME]: name, [DEVICE.VENDOR]: vendor, [DEVICE.TYPE]: 4 };
  intercept('clGetPlatformInfo', (below, values) =>
    values[1] in ofPlatform ? answer(values, ofPlatform[values[1]]) : below(...values),
  );
  intercept('clGetDeviceInfo', (below, values) => {
    const given = ofDevice[values[1]] ?? properties[values[1]];
    return given === undefined ? below(...values) : answer(values, given);
  });
}
