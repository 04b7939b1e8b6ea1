import type { DeviceInfo } from './devices';
import type { ContextHandle, DeviceHandle } from './handles';

/** The part of a `Context` (src/commands/) that this folder's functions need. */
export interface DriverContext {
  readonly handle: ContextHandle;
  readonly deviceHandle: DeviceHandle;
  readonly device: DeviceInfo;
  assertOpen(): void;
}
