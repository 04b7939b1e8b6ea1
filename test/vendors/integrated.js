import { DEVICE } from '../../src/opencl/constants';
import { simulateBus } from './bus.js';
import { startOnlyAtFlush } from './flushes.js';
import { copyHostMemory } from './hostCopies.js';
import { presentAs } from './layer.js';
import { simulateResets } from './resets.js';

/** A GPU that shares the host's memory, but only in whole cache lines. */
export function integrated() {
  presentAs(
    { platform: 'Intel(R) OpenCL Graphics', vendor: 'Intel(R) Corporation', name: 'Simulated integrated GPU' },
    { [DEVICE.HOST_UNIFIED_MEMORY]: 1 },
  );
  startOnlyAtFlush();
  simulateBus({ stalls: false });
  copyHostMemory((address, bytes) => address % 64 === 0 && bytes % 64 === 0);
  simulateResets();
}
