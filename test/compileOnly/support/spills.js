// Finds the kernels whose values do not fit in registers, by asking the driver about the binaries that easycl has stored.
import assert from 'node:assert/strict';
import { EasyCL } from 'easycl';
import { asNumber, buildBinary, kernelInfo } from './bareDriver.js';

const CL_KERNEL_SPILL_MEM_SIZE_INTEL = 0x4109;
/** On radeonsi this is the scratch memory: spilled registers, and private arrays that did not become registers. */
const CL_KERNEL_PRIVATE_MEM_SIZE = 0x11b4;

/** Each kernel of a cache entry, whose format is in docs/architecture.md, with the bytes that it spills. */
function kernelsIn(entry, property) {
  const start = 20 + entry.readUInt32LE(12);
  const { name: program, kernels } = JSON.parse(entry.toString('utf8', 20, start));
  const createKernel = buildBinary(entry.subarray(start, start + entry.readUInt32LE(16)));
  return kernels.map(({ name, symbol = name }) => ({
    name: `${program} ${name}`,
    spilled: asNumber(kernelInfo(createKernel(symbol), property)),
  }));
}

/** The kernels that `work` builds on an `EasyCL` of its own, with the bytes that each spills. */
export function kernelsBuiltBy(work, options) {
  const entries = new Map();
  const cl = EasyCL.create({ ...options, cache: entries });
  const isIntel = cl.device.vendor.startsWith('Intel');
  work(cl);
  cl.dispose();
  const property = isIntel ? CL_KERNEL_SPILL_MEM_SIZE_INTEL : CL_KERNEL_PRIVATE_MEM_SIZE;
  return [...entries.values()].flatMap((entry) => kernelsIn(Buffer.from(entry), property));
}

export function assertNoSpills(what, kernels) {
  console.log(`${what}: ${kernels.length} kernels`);
  assert.ok(kernels.length > 0, `${what} built nothing`);
  assert.deepEqual(
    kernels.filter(({ spilled }) => spilled > 0),
    [],
  );
}
