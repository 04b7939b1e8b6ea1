import { copyFileSync, mkdtempSync } from 'node:fs';
import { join, resolve } from 'node:path';

/** Puts the installed PoCL beside the remote one. It must be called before OpenCL is used. */
export function addLocalDevice() {
  const vendors = resolve(mkdtempSync('vendors-'));
  copyFileSync('/etc/OpenCL/vendors/pocl.icd', join(vendors, 'local.icd'));
  copyFileSync(process.env.OCL_ICD_VENDORS, join(vendors, 'remote.icd'));
  // Each takes the names that it knows: the CPU is "pthread" up to PoCL 3, and "cpu" after.
  Object.assign(process.env, { OCL_ICD_VENDORS: vendors, POCL_DEVICES: `pthread cpu ${process.env.POCL_DEVICES}` });
}
