import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, afterEach, expect, vi } from 'vitest';
import { driver, scratch, vendors } from './helpers.js';
import { takeOclgrindReports, watchOclgrind } from './oclgrind.js';

fc.configureGlobal({ seed: Number(process.env.TEST_SEED ?? 1) });

// These two stay, so that a run can have PoCL compile for an older CPU.
const CPU_CHOICE = ['POCL_KERNELLIB_NAME', 'POCL_LLVM_CPU_NAME'];
for (const name of Object.keys(process.env))
  if (/^(EASYCL_|CL_GPUOFFSET|POCL_|OCLGRIND_|RUSTICL_)/.test(name) && !CPU_CHOICE.includes(name))
    delete process.env[name];
Object.assign(process.env, {
  OCL_ICD_VENDORS: vendors(driver ?? 'none'),
  POCL_CACHE_DIR: join(process.env.TEST_ROOT, 'pocl-cache'),
  EASYCL_CACHE_DIR: join(scratch(), 'cache'),
  OCLGRIND_DATA_RACES: '1',
  RUSTICL_ENABLE: 'swrast',
  MESA_SHADER_CACHE_DIR: join(process.env.TEST_ROOT, 'mesa-cache'),
});
if (process.env.TEST_CHECKED) process.env.EASYCL_CHECKED = '1';
if (driver === 'oclgrind') watchOclgrind();

const failOnReports = () => expect(takeOclgrindReports(), "Oclgrind's reports").toBe('');
afterAll(failOnReports);
afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
  failOnReports();
});
