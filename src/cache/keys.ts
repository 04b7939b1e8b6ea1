import { createHash } from 'node:crypto';
import type { DeviceInfo } from '../opencl/devices';

/**
 * Part of every program's key. Raise it when the source analysis changes, so that cached programs are analysed again.
 */
const SUMMARY_VERSION = 3;
/** UTF-8 encodes every lone surrogate as the same bytes, so a string that has one is hashed as UTF-16 instead. */
const LONE_SURROGATE = /\p{Surrogate}/u;

/** All that a binary depends on besides its source and options. */
export interface DeviceIdentity {
  readonly platform: string;
  readonly platformVersion: string;
  readonly name: string;
  readonly version: string;
  readonly driverVersion: string;
}

export function identityOf({ platform, name, version, driverVersion }: DeviceInfo): DeviceIdentity {
  return { platform: platform.name, platformVersion: platform.version, name, version, driverVersion };
}

export function describeIdentity({ name, platform, driverVersion }: DeviceIdentity): string {
  return `${name} (${platform}, driver ${driverVersion})`;
}

/**
 * Hashes `parts` as JSON, which delimits them and escapes lone surrogates, so different parts never give the same text.
 */
function digest(parts: readonly unknown[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex');
}

export function deviceDigest(device: DeviceIdentity): string {
  return digest([device.platform, device.platformVersion, device.name, device.version, device.driverVersion]);
}

/**
 * The key of a compiled program. `variables` are the driver's environment variables that affect a build. Here and
 * below, `device` is a `deviceDigest`.
 */
export function programKey(device: string, inputs: readonly string[], variables: readonly string[] = []): string {
  // Copying long sources into JSON is slow, so they are hashed directly, and their lengths delimit them.
  const encodings = inputs.map((input) => (LONE_SURROGATE.test(input) ? 'utf16le' : 'utf8'));
  const lengths = inputs.map(({ length }) => length);
  const hash = createHash('sha256').update(JSON.stringify([SUMMARY_VERSION, device, variables, lengths, encodings]));
  inputs.forEach((input, index) => hash.update(input, encodings[index]!));
  return `bin-${hash.digest('hex')}`;
}

/**
 * The start of a tag's key on every device. Keys of tags and tuning results hold no version number, because later
 * releases must still find them.
 */
export function tagPrefix(tag: string): string {
  return `tag-${digest([tag]).slice(0, 32)}-`;
}

export function tagKey(device: string, tag: string): string {
  return tagPrefix(tag) + device.slice(0, 32);
}

export function tuningKey(device: string, inputs: readonly unknown[]): string {
  return `tune-${digest([device, ...inputs])}`;
}

export function isKey(text: string): boolean {
  return /^((bin|tune)-[0-9a-f]{64}|tag-[0-9a-f]{32}-[0-9a-f]{32})$/.test(text);
}

/** A binary can be built again from its source. A tag or a tuning result cannot, and is never evicted. */
export function isEvictable(key: string): boolean {
  return key.startsWith('bin-');
}
