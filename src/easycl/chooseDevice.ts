import { checkChoice, checkCount, checkOptions, describe, invalid } from '../errors/checks';
import { EasyCLError } from '../errors/EasyCLError';
import { type DeviceInfo, listDevices } from '../opencl/devices';
import { installAdvice } from '../opencl/library';

/** Matches a name. A string matches any name that contains it, ignoring case. */
export type NamePattern = string | RegExp;

/** A filter for `EasyCL.devices`. A device must match every property that is given. */
export interface DeviceQuery {
  /** The type of device, such as `'gpu'` or `'cpu'`. */
  readonly type?: DeviceInfo['type'];
  /** A part of the device's name, or a regular expression for it. */
  readonly name?: NamePattern;
  /** A part of the vendor's name, or a regular expression for it. */
  readonly vendor?: NamePattern;
  /** A part of the platform's name, a regular expression for it, or the platform's index. */
  readonly platform?: NamePattern | number;
  /** The full name of an extension that the device must have, such as `'cl_khr_fp64'`. */
  readonly extension?: string;
}

/**
 * Which device to open:
 *
 * - A number is an index into `EasyCL.devices()`.
 * - A string is a device type, such as `'gpu'`, or else a pattern.
 * - A pattern is tried on the devices' names, then on their platform names and versions, then on their servers.
 * - A `DeviceInfo` is that device.
 * - A function gets all devices and returns one.
 */
export type DeviceChoice = number | NamePattern | DeviceInfo | ((devices: DeviceInfo[]) => DeviceInfo | undefined);

function matches(text: string, pattern: unknown): boolean {
  if (pattern === undefined) return true;
  if (pattern instanceof RegExp) return text.search(pattern) >= 0;
  if (typeof pattern !== 'string') throw invalid('A name pattern', 'a string or a RegExp', pattern);
  return text.toLowerCase().includes(pattern.toLowerCase());
}

/** @internal */
export function findDevices(query: DeviceQuery): DeviceInfo[] {
  checkOptions('devices', query, ['type', 'name', 'vendor', 'platform', 'extension']);
  const { type, name, vendor, platform, extension } = query;
  if (type !== undefined) checkChoice('type', type, ['gpu', 'accelerator', 'cpu', 'custom']);
  return listDevices().filter(
    (device) =>
      (type === undefined || device.type === type) &&
      matches(device.name, name) &&
      matches(device.vendor, vendor) &&
      (typeof platform === 'number' ? device.platform.index === platform : matches(device.platform.name, platform)) &&
      (extension === undefined || device.extensions.includes(extension)),
  );
}

function allDevices(): DeviceInfo[] {
  const devices = listDevices();
  if (devices.length > 0) return devices;
  throw new EasyCLError(
    'NO_DRIVER',
    `The OpenCL loader is installed, but no driver offers a device. ${installAdvice()}`,
  );
}

function listing(devices: readonly DeviceInfo[]): string {
  const lines = devices.map(
    ({ index, name, type, platform, server }) =>
      `\n  ${index}: ${name} (${type}, ${platform.name}${server ? `, at ${server}` : ''})`,
  );
  return `The devices are:${lines.join('')}`;
}

/** @internal The device that `find` picks. If it picks none, the error says that no device matches `what`. */
export function pickDevice(what: string, find: (devices: DeviceInfo[]) => DeviceInfo | undefined): DeviceInfo {
  const devices = allDevices();
  const found = find([...devices]);
  // `find` may be the user's function. Looking its result up by id keeps a made-up handle away from the driver.
  const device = devices.find(({ id }) => id === found?.id);
  if (device) return device;
  throw new EasyCLError('NO_DEVICE', `No device matches ${what}. ${listing(devices)}`);
}

const gpusOf = (devices: DeviceInfo[]): DeviceInfo[] =>
  devices.filter(({ type }) => type === 'gpu' || type === 'accelerator');

/**
 * @internal The first GPU, else the first accelerator, else the first device. Emulators come last, because oneAPI lists
 * an FPGA emulator, as an accelerator, ahead of its real devices.
 */
export function defaultDevice(devices: readonly DeviceInfo[]): DeviceInfo | undefined {
  const real = devices.filter(({ type, name }) => type !== 'accelerator' || !/emulat/i.test(name));
  return (
    real.find(({ type }) => type === 'gpu') ?? real.find(({ type }) => type === 'accelerator') ?? real[0] ?? devices[0]
  );
}

function gpuOffset(): number {
  const text = process.env.CL_GPUOFFSET?.trim() || '0';
  if (!/^\d+$/.test(text)) throw invalid('CL_GPUOFFSET', 'a whole number, 0 or more', text);
  return Number(text);
}

/** @internal */
export function indexedGpu(index: number): DeviceInfo {
  checkCount("The GPU's index", index);
  const devices = allDevices();
  const gpus = gpusOf(devices);
  const offset = gpuOffset();
  const gpu = gpus[index + offset];
  if (gpu) return gpu;
  const shifted = offset > 0 ? ` (${index} plus CL_GPUOFFSET, ${offset})` : '';
  const problem =
    gpus.length === 0
      ? 'There is no GPU'
      : `There is no GPU ${index + offset}${shifted}; the last is ${gpus.length - 1}`;
  const advice =
    "Use EasyCL.create() or createForFirstGpuOtherwiseCpu() to run on what there is, or install your GPU's driver.";
  throw new EasyCLError('NO_GPU', `${problem}. ${advice} ${listing(devices)}`);
}

/** @internal */
export function firstGpuOtherwiseCpu(): DeviceInfo {
  const offset = gpuOffset();
  return pickDevice(
    'a GPU or a CPU',
    (devices) => gpusOf(devices)[offset] ?? devices.find(({ type }) => type === 'cpu'),
  );
}

/** @internal */
export function chooseDevice(given: DeviceChoice | undefined): DeviceInfo {
  const variable = process.env.EASYCL_DEVICE?.trim() || undefined;
  const choice = given ?? (variable && /^\d+$/.test(variable) ? Number(variable) : variable);
  const shownChoice = given instanceof RegExp ? String(given) : describe(given);
  const what = given === undefined ? `EASYCL_DEVICE=${variable}` : shownChoice;
  return pickDevice(what, (devices) => {
    if (choice === undefined) return defaultDevice(devices);
    if (typeof choice === 'number') return devices[choice];
    if (typeof choice === 'function') return choice(devices);
    if (typeof choice !== 'string' && !(choice instanceof RegExp)) return choice;
    return (
      devices.find(({ type }) => typeof choice === 'string' && type === choice.toLowerCase()) ??
      devices.find(({ name }) => matches(name, choice)) ??
      devices.find(({ platform, version }) => matches(platform.name, choice) || matches(version, choice)) ??
      devices.find(({ server }) => server !== undefined && matches(server, choice))
    );
  });
}
