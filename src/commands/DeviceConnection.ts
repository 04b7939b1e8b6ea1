import { disposedError, EasyCLError } from '../errors/EasyCLError';
import type { DeviceInfo } from '../opencl/devices';
import type { ContextHandle, DeviceHandle } from '../opencl/handles';
import { type Policy, policyFor } from '../opencl/policy';
import { abandon, Resource } from '../opencl/Resource';
import { DEVICE_NOT_AVAILABLE, DriverError, meansDeviceLost, statusName } from '../opencl/status';

const RESET_ADVICE =
  'A GPU is reset when a kernel runs too long or accesses memory outside its arguments. Use shorter launches, or find the access with EASYCL_CHECKED=1.';

/** The part of a context that its queues and events need: the device, and whether it has been lost. */
export abstract class DeviceConnection extends Resource {
  /** The driver objects that were made in the context. */
  readonly resources = new Set<Resource>();
  readonly deviceHandle: DeviceHandle;
  readonly policy: Policy;
  /**
   * Whether easycl may give up on the device while commands are running: true with a timeout, or on a device that can
   * disappear. Waits then poll, since a wait inside the driver might never return.
   */
  readonly mayBeAbandoned: boolean;
  /**
   * The `DEVICE_LOST` error. Once it is set, all work fails with it, and nothing in the context is waited for or
   * released.
   */
  lost: EasyCLError | undefined;
  /** The upper 32 bits of the device's first timestamp, which are subtracted from all its timestamps. */
  clockEpoch: number | undefined;
  /**
   * The `performance.now()` from which the timeout counts: the first unsuccessful poll since a command last finished.
   */
  private stalledSince: number | undefined;

  protected constructor(
    siblings: Set<Resource>,
    readonly handle: ContextHandle,
    readonly device: DeviceInfo,
    /** The device counts as lost if a wait lasts this many milliseconds with no command finishing. */
    readonly timeout: number | undefined,
  ) {
    super(siblings);
    this.deviceHandle = device.id as DeviceHandle;
    this.policy = policyFor(device);
    this.mayBeAbandoned = timeout !== undefined || this.policy.detectLoss !== undefined;
  }

  assertOpen(): void {
    if (this.released) throw disposedError('This EasyCL');
    if (this.isLost()) throw this.lost!;
  }

  /** Unlike reading `lost`, this also asks the driver whether the device has disappeared. */
  isLost(): boolean {
    if (this.policy.detectLoss && !this.lost) this.setLost(this.policy.detectLoss());
    return this.lost !== undefined;
  }

  /** Returns `status`, and marks the device as lost if that is what the status means. */
  checkForLoss(call: string, status: number): number {
    if (meansDeviceLost(status)) this.markLostByStatus(call, status);
    return status;
  }

  /** Marks the device as lost, because the driver function `call` returned `status`. */
  markLostByStatus(call: string, status: number): void {
    const isAbsent = status === DEVICE_NOT_AVAILABLE;
    const cause = `${call} gave ${statusName(status)}`;
    if (isAbsent) this.markLost(cause, 'Check the device, or its server and the connection.');
    else this.markLost(`${cause} (${status}), and no more commands run`, RESET_ADVICE);
  }

  /** Throws if `status` is an error: `DEVICE_LOST` if the device is lost, and otherwise a `DriverError`. */
  check(call: string, status: number): void {
    if (status === 0) return;
    this.checkForLoss(call, status);
    throw this.lost ?? new DriverError(call, status);
  }

  /** A command has finished, so the timeout starts again. */
  noteProgress(): void {
    this.stalledSince = undefined;
  }

  /** Called by a wait whose work is still unfinished. Applies the timeout, and returns whether the device is lost. */
  hasTimedOut(): boolean {
    const now = performance.now();
    const advice = 'Look for an endless loop in the kernel, or raise "timeout".';
    this.stalledSince ??= now;
    if (now - this.stalledSince > (this.timeout ?? Infinity))
      this.markLost(`it finished no command within the timeout of ${this.timeout} ms`, advice);
    return this.isLost();
  }

  protected abstract onLost(): void;

  private markLost(cause: string, advice: string): void {
    const message = `The device ${this.device.name} is lost: ${cause}. ${advice} This EasyCL cannot be used again; make a new one.`;
    if (!this.isLost()) this.setLost(new EasyCLError('DEVICE_LOST', message));
  }

  private setLost(error: EasyCLError | undefined): void {
    if (!error) return;
    this.lost = error;
    abandon(this.resources);
    this.onLost();
  }
}
