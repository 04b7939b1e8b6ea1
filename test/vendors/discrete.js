import { DEVICE, KERNEL, PROGRAM } from '../../src/opencl/constants';
import { externalView } from '../../src/opencl/externalView';
import { getWord, WORD_BYTES } from '../../src/opencl/handles';
import { Info } from '../../src/opencl/info';
import { simulateBus } from './bus.js';
import { startOnlyAtFlush } from './flushes.js';
import { copyHostMemory } from './hostCopies.js';
import { ALLOCATION_FAILURE, allocateLate } from './lateAllocation.js';
import { answer, intercept, presentAs } from './layer.js';

const [OUT_OF_RESOURCES, INVALID_BINARY] = [-5, -42];

/** What the card reports. A test may change it before it makes its EasyCL. */
export const card = {
  [DEVICE.HOST_UNIFIED_MEMORY]: 0,
  [DEVICE.GLOBAL_MEM_SIZE]: 2 ** 27,
  [DEVICE.MAX_MEM_ALLOC_SIZE]: 2 ** 25,
};

/** These kernels count as needing many registers. Each operation of two kernels has one, so that their limits differ. */
const HEAVY = /^(heavy|easycl_rest|easycl_scan)/;

function limitGroups() {
  const limits = new Map();
  intercept('clCreateKernel', (below, values) => {
    const kernel = below(...values);
    limits.set(kernel, HEAVY.test(values[1]) ? 32 : 64);
    return kernel;
  });
  intercept('clGetKernelWorkGroupInfo', (below, values) => {
    const [kernel, device, property] = values;
    if (property === KERNEL.PREFERRED_WORK_GROUP_SIZE_MULTIPLE) return answer(values, 32);
    if (property !== KERNEL.WORK_GROUP_SIZE) return below(...values);
    // A compiler makes a kernel fit the size that it requires.
    const [x, y, z] = new Info('clGetKernelWorkGroupInfo', [kernel, device]).sizes(KERNEL.COMPILE_WORK_GROUP_SIZE);
    limits.set(kernel, Math.max(limits.get(kernel), x * y * z));
    return answer(values, limits.get(kernel));
  });
  intercept('clEnqueueNDRangeKernel', (below, values) => {
    const [, kernel, rank, , , local] = values;
    const sizes = local && new Uint32Array(externalView(local, rank * WORD_BYTES));
    let items = 1;
    for (let axis = 0; sizes && axis < rank; axis++) items *= getWord(sizes, axis);
    return items > limits.get(kernel) ? OUT_OF_RESOURCES : below(...values);
  });
}

/** The log calls the source `<kernel>`, and the assembler refuses a kernel whose name starts with `unassemblable`. */
function buildAsNvidia() {
  const refused = new Map();
  intercept('clCreateProgramWithSource', (below, values) => {
    const program = below(...values);
    refused.set(program, /\bvoid (unassemblable\w*)/.exec(values[2].join(''))?.[1]);
    return program;
  });
  intercept('clCreateProgramWithBinary', (below, values) => {
    const program = below(...values);
    refused.delete(program);
    return program;
  });
  intercept('clBuildProgram', (below, values) => below(...values) || (refused.get(values[0]) ? INVALID_BINARY : 0));
  intercept('clGetProgramBuildInfo', (below, values) => {
    const [program, device, property] = values;
    if (property !== PROGRAM.BUILD_LOG) return below(...values);
    const name = refused.get(program);
    if (name)
      return answer(
        values,
        `ptxas error   : Entry function '${name}' uses too much shared data (0x10004 bytes, 0xc000 max)\n`,
      );
    const size = new Uint32Array(2);
    const status = below(program, device, property, 0, null, size);
    const log = Buffer.alloc(size[0] + 1);
    below(program, device, property, log.length, log, null);
    return status || answer(values, log.toString('utf8', 0, log.indexOf(0)).replaceAll('input.cl:', '<kernel>:'));
  });
}

/** A card with memory of its own. The quirks table gives the source of each behaviour that OpenCL does not describe. */
export function discrete() {
  presentAs({ platform: 'NVIDIA CUDA', vendor: 'NVIDIA Corporation', name: 'Simulated discrete card' }, card);
  startOnlyAtFlush();
  simulateBus({ stalls: true });
  allocateLate(() => card[DEVICE.GLOBAL_MEM_SIZE]);
  copyHostMemory(() => false);
  limitGroups();
  buildAsNvidia();
  intercept('clEnqueueFillBuffer', (below, values) => (values[5] >= 2 ** 31 ? ALLOCATION_FAILURE : below(...values)));
}
