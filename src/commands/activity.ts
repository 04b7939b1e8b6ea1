import type { KernelLimits } from '../opencl/kernels';
import type { DriverEvent } from './DriverEvent';

/** The commands that move or fill memory, as a profile names them. */
export type TransferKind = 'toDevice' | 'toHost' | 'copy' | 'fill' | 'map' | 'migrate';

export interface KernelActivity extends KernelLimits {
  readonly kind: 'kernel';
  readonly name: string;
  readonly file: string;
  readonly label: string | undefined;
}

/** Describes a command to the profiler. Consecutive commands that share one `Activity` object are counted as one. */
export type Activity = KernelActivity | { readonly kind: TransferKind; readonly name: string; readonly bytes: number };

/** The profiler, as this folder sees it. */
export interface Recorder {
  /** Whether the recorder still needs a `queuedAt`, to relate the device's clock to the host's. */
  readonly needsClock: boolean;
  /** The recorder must release each of `events` once. `queuedAt` is `performance.now()` when the first was enqueued. */
  record(activity: Activity, events: readonly DriverEvent[], queuedAt: number | undefined): void;
}
