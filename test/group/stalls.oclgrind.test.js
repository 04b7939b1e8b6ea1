import { expect, test, vi } from 'vitest';
import { DeviceGroup, EasyCL } from '../../src/index';
import { api } from '../../src/opencl/api';
import { expectError, range, spy, watchTransfers } from '../support/helpers.js';

const [device] = EasyCL.devices();

/** The events of this member's commands stay pending while `isStalled()`. Gives the launches of each member. */
function stall(members, slow, isStalled) {
  const queuesOf = ({ context }) => [...context.queues].map(({ handle }) => handle);
  const [queues, info, launches] = [queuesOf(slow), api.clGetEventInfo, spy('clEnqueueNDRangeKernel')];
  const [queue, COMMAND_QUEUE] = [new BigUint64Array(1), 0x11d0];
  vi.spyOn(api, 'clGetEventInfo').mockImplementation((event, property, size, value, sizeOut) => {
    info(event, COMMAND_QUEUE, 8, queue, null);
    const status = info(event, property, size, value, sizeOut);
    if (queues.includes(Number(queue[0])) && isStalled()) value[0] = 1;
    return status;
  });
  return () => members.map((member) => launches.mock.calls.filter(([on]) => queuesOf(member).includes(on)).length);
}

const BUMP = 'kernel void k(global int *y) { y[get_global_id(0)] += 1; }';

test('a faster device takes more of the work', () => {
  const group = DeviceGroup.create([device, device]);
  const [y, bump] = [new Int32Array(4096), group.buildKernelFromString(BUMP, 'k')];
  // Oclgrind calls itself a GPU, whose pieces are large.
  for (const member of group.members) vi.spyOn(member, 'device', 'get').mockReturnValue({ ...device, type: 'cpu' });
  const transfers = watchTransfers();
  const counts = stall(
    group.members,
    group.members[0],
    () => transfers().down.reduce((a, b) => a + b, 0) < y.byteLength,
  );
  bump.inout(y).run1d(y.length, 64);
  expect([y.every((value) => value === 1), counts()[0], transfers().down[0]]).toEqual([true, 1, y.byteLength / 16]);
  group.dispose();
});

test('a device is sent its next piece while it works on one', () => {
  const group = DeviceGroup.create([device]);
  const [y, bump] = [new Int32Array(4096), group.buildKernelFromString(BUMP, 'k')];
  vi.spyOn(group.members[0], 'device', 'get').mockReturnValue({ ...device, type: 'cpu' });
  const transfers = watchTransfers();
  let looks = 0;
  // The second piece seems to run until the third has been sent, if that comes at all.
  stall(group.members, group.members[0], () => transfers().up.length === 2 && ++looks < 100);
  bump.inout(y).run1d(y.length, 64);
  const [, second, third] = api.clEnqueueWriteBuffer.mock.calls.map(([queue]) => queue);
  expect([y.every((value) => value === 1), looks < 100, second === third]).toEqual([true, true, false]);
  group.dispose();
});

test.each(['run1d', 'run1dAsync'])(
  '%s gives the pieces of a device that times out to the others, for good',
  async (run) => {
    const own = DeviceGroup.create([device, device], { timeout: 200 });
    const [y, bump] = [Int32Array.from(range(512)), own.buildKernelFromString(BUMP, 'k')];
    vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    const counts = stall(own.members, own.members[0], () => true);
    for (let round = 0; round < 2; round++) await bump.inout(y)[run](512);
    expect([y, counts()[0]]).toEqual([Int32Array.from(range(512, (i) => i + 2)), 1]);
    expectError(() => own.members[0].finish(), 'DEVICE_LOST');
    own.dispose();
  },
);
