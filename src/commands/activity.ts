import type { KernelLimits } from '../opencl/kernels';
import type { DriverEvent } from './DriverEvent';

export type TransferKind = 'toDevice' | 'toHost' | 'copy' | 'fill' | 'map' | 'migrate';

export interface KernelActivity extends KernelLimits {
  readonly kind: 'kernel';
  readonly name: string;
  readonly file: string;
  readonly label: string | undefined;
}

/** What the profiler is told of a command. Consecutive commands with the same object count as one. */
export type Activity = KernelActivity | { readonly kind: TransferKind; readonly name: string; readonly bytes: number };

export interface Recorder {
  /** Whether it still needs a `queuedAt` to relate the device's clock to the host's. */
  readonly needsClock: boolean;
  /** Takes over one hold on each of the events. `queuedAt` is `performance.now()` when the first was enqueued. */
  record(activity: Activity, events: readonly DriverEvent[], queuedAt: number | undefined): void;
}
