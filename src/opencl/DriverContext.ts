import type { DeviceInfo } from './devices';
import type { ContextHandle, DeviceHandle } from './handles';

/** What calls to the driver need of a context. */
export interface DriverContext {
  readonly handle: ContextHandle;
  readonly deviceHandle: DeviceHandle;
  readonly device: DeviceInfo;
  assertOpen(): void;
}
