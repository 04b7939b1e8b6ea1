import { join } from 'node:path';
import { expect, test } from 'vitest';
import { easycl, scratch, vendors } from '../support/helpers.js';

const statuses = ({ stdout }) => JSON.parse(stdout).devices[0].checks.map(({ status }) => status);

test('every check passes on a sound driver', async () => {
  const result = await easycl(['doctor', '--json']);
  expect(statuses(result)).toEqual(Array(13).fill('ok'));
  expect(result.status).toBe(0);
});

test('a driver that skips work-groups fails the check, which names the wrong value', async () => {
  const { stdout, status } = await easycl(['doctor', '--only', 'launches'], { env: { OCLGRIND_QUICK: '1' } });
  expect(stdout).toMatch(/^easycl \d.*, node \d[^]*launches +failed +A launch of 1024: value 64 is 0, not 65/);
  expect(status).toBe(1);
});

test('a crash and a hang are those of their checks, later checks run, and the home folder is hidden', async () => {
  const HOME = scratch({
    'fault.cjs': `if (process.argv.includes('doctor-child')) {
      if (process.argv.includes('launches')) { console.error(__filename); process.kill(process.pid, 'SIGSEGV'); }
      if (process.argv.includes('long')) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
    }`,
  });
  const env = { HOME, NODE_OPTIONS: `--require ${join(HOME, 'fault.cjs')}` };
  const result = await easycl(['doctor', '--json', '--timeout', '9', '--only', 'launches', 'long', 'lengths'], { env });
  expect(statuses(result)).toEqual(['crashed', 'timed out', 'ok']);
  expect(result.stdout).toContain('SIGSEGV ~/fault.cjs');
  expect(result.status).toBe(1);
});

test('with no driver, the report says what to install', async () => {
  const { stdout, status } = await easycl(['doctor', '--json'], { env: { OCL_ICD_VENDORS: vendors('none') } });
  expect(JSON.parse(stdout)).toMatchObject({ ok: false, problem: expect.stringContaining('install'), devices: [] });
  expect(status).toBe(1);
});
