import { spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { EasyCL, EasyCLError } from '../../src/index';
import { api } from '../../src/opencl/api';
import { DEVICE, QUEUE } from '../../src/opencl/constants';
import { deviceProperties } from '../../src/opencl/devices';
import { REPORT_BYTES } from '../../src/source/rewriter/report';

export const driver = process.env.TEST_DRIVER;
const isChecked = process.env.TEST_CHECKED !== undefined;
export const projectRoot = fileURLToPath(new URL('../..', import.meta.url));
export const SAXPY = join(projectRoot, 'kernels/saxpy.cl');
export const SQUARE = join(projectRoot, 'kernels/square.cl');
export const vendors = (set) => join(process.env.TEST_ROOT, 'vendors', set);

/** A new folder that holds `files`, by relative path. */
export function scratch(files = {}) {
  const folder = mkdtempSync(join(process.env.TEST_ROOT, 'scratch-'));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** An EasyCL for the whole test file. */
export function sharedCL(options) {
  const cl = EasyCL.create(options);
  afterAll(() => cl.dispose());
  return cl;
}

/** The same for a file that builds many programs, once each. A local PoCL gets no cache, since it compiles each again to store it. */
export const sharedCLForManyBuilds = () =>
  sharedCL(driver === 'pocl' && !process.env.SERVER_PIDS ? { cache: false } : undefined);

/** An EasyCL for this test. */
export function freshCL(options) {
  const cl = EasyCL.create(options);
  onTestFinished(() => cl.dispose());
  return cl;
}

/** The EasyCLError that `action` throws. */
export function errorOf(action) {
  try {
    action();
  } catch (error) {
    if (error instanceof EasyCLError) return error;
    throw error;
  }
  throw new Error('Expected an error, but there was none');
}

export function expectError(action, code, message = '') {
  const error = errorOf(action);
  expect(error.message).toMatch(message);
  expect(error.code).toBe(code);
}

/**
 * The body of a test that needs a capability, such as `cl.device.supportsDouble`. A device without it does not skip
 * the test: `body` must then fail with an EasyCLError whose message matches `refusal`.
 */
export async function needing(isPresent, refusal, body) {
  if (isPresent) return void (await body());
  const attempt = (async () => body())();
  await expect(attempt).rejects.toBeInstanceOf(EasyCLError);
  await expect(attempt).rejects.toThrow(refusal);
}

export const needingBinaries = (body) => needing(process.env.TEST_VENDOR !== 'sparse', /binar/, body);

export const needingDouble = (cl, body) => needing(cl.device.supportsDouble, /does not support double/, body);

export const hasOutOfOrderQueues = (cl) =>
  (deviceProperties(cl.device.id).number(DEVICE.QUEUE_PROPERTIES) & QUEUE.OUT_OF_ORDER) !== 0;

/** The queue with the fewest promises of order that the device has. */
export const loosestQueue = (cl) => cl.newQueue({ outOfOrder: hasOutOfOrderQueues(cl) });

/** The widest floating-point type that the device has, and its array. */
export const widestFloat = (cl) =>
  cl.device.supportsDouble
    ? { type: 'double', Array: Float64Array, round: (x) => x }
    : { type: 'float', Array: Float32Array, round: Math.fround };

export const range = (length, map = (index) => index) => Array.from({ length }, (_, index) => map(index));

/** Watches a driver function, or with `mockImplementation` replaces it, until the test ends. */
export const spy = (name) => vi.spyOn(api, name);

/** Counts the bytes of each transfer between host and device from now on, other than a checked run's report. */
export function watchTransfers() {
  const [up, down] = [spy('clEnqueueWriteBuffer').mockClear(), spy('clEnqueueReadBuffer').mockClear()];
  const sizesIn = ({ mock }) => mock.calls.map((call) => call[4]).filter((size) => !isChecked || size !== REPORT_BYTES);
  return () => ({ up: sizesIn(up), down: sizesIn(down) });
}

/** Runs a program to its end. `onStart` gets the child process. */
export function run(command, args, { env, cwd = projectRoot, onStart, timeout = 110_000 } = {}) {
  return new Promise((resolve, reject) => {
    const child = spawn(command, args, {
      cwd,
      env: { ...process.env, NODE_ENV: '', ...env },
      timeout,
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    const output = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr'])
      child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
    child.on('error', reject).on('close', (status, signal) => resolve({ ...output, status, signal }));
    onStart?.(child);
  });
}

export const BUILT_PACKAGE = pathToFileURL(join(projectRoot, 'dist/index.js')).href;

/** Runs a module in a child process, with the built package as `easycl` and its main names in scope. */
export function runScript(code, { args = [], flags = [], ...options } = {}) {
  const head = `import * as easycl from '${BUILT_PACKAGE}'; const { EasyCL } = easycl;
    const SAXPY = ${JSON.stringify(SAXPY)}; const print = (value) => console.log(JSON.stringify(value));\n`;
  const script = join(scratch({ 'script.mjs': head + code }), 'script.mjs');
  return run(process.execPath, [...flags, script, ...args], options);
}

/** What a script prints as JSON. It must exit cleanly, and neither it nor Oclgrind may complain. */
export async function resultOf(code, options) {
  const { stdout, stderr, status, signal } = await runScript(code, options);
  expect({ stderr, status, signal }).toEqual({ stderr: '', status: 0, signal: null });
  return JSON.parse(stdout);
}

/** A test that runs in a child process. No child sees a simulated vendor, so it is not run again for one. */
export const childTest = process.env.TEST_VENDOR ? () => {} : test;

export const CLI = join(projectRoot, 'dist/cli.cjs');

/** Runs the easycl command. */
export const easycl = (args, options) => run(process.execPath, [CLI, ...args], options);

export function pretendAnotherDriverVersion() {
  const getInfo = api.clGetDeviceInfo;
  spy('clGetDeviceInfo').mockImplementation((device, property, size, value, sizeOut) => {
    const status = getInfo(device, property, size, value, sizeOut);
    if (property === DEVICE.DRIVER_VERSION && value) value.write('9');
    return status;
  });
}
