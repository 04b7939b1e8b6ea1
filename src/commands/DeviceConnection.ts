import { disposedError, EasyCLError } from '../errors/EasyCLError';
import type { DeviceInfo } from '../opencl/devices';
import type { ContextHandle, DeviceHandle } from '../opencl/handles';
import { type Policy, policyFor } from '../opencl/policy';
import { abandon, Resource } from '../opencl/Resource';
import { DEVICE_NOT_AVAILABLE, DriverError, meansLoss, statusName } from '../opencl/status';

const AFTER_RESET =
  'A GPU is reset when a kernel runs too long or accesses memory outside its arguments. Use shorter launches, or find the access with EASYCL_CHECKED=1.';

/** The part of a context that its queues and events need: the device, and whether it has been lost. */
export abstract class DeviceConnection extends Resource {
  /** The driver objects that were made in the context. */
  readonly resources = new Set<Resource>();
  readonly deviceHandle: DeviceHandle;
  readonly policy: Policy;
  /** True with a timeout, or on a device that can disappear. Waits then poll, since the driver's might never return. */
  readonly mayBeAbandoned: boolean;
  /** Once set, all work fails with it, and nothing in the context is waited for or given back to the driver. */
  lost: EasyCLError | undefined;
  /** The upper 32 bits of the first time that the device reported. */
  clockEpoch: number | undefined;
  /** When a wait first found the device busy, since it last finished a command. */
  private stalledSince: number | undefined;

  protected constructor(
    siblings: Set<Resource>,
    readonly handle: ContextHandle,
    readonly device: DeviceInfo,
    /** The longest, in milliseconds, that the device may finish no command while one is waited for. */
    readonly timeout: number | undefined,
  ) {
    super(siblings);
    this.deviceHandle = device.id as DeviceHandle;
    this.policy = policyFor(device);
    this.mayBeAbandoned = timeout !== undefined || this.policy.findLoss !== undefined;
  }

  assertOpen(): void {
    if (this.released) throw disposedError('This EasyCL');
    if (this.isLost()) throw this.lost!;
  }

  /** Unlike `lost`, this also looks for a device that has disappeared unnoticed. */
  isLost(): boolean {
    if (this.policy.findLoss && !this.lost) this.setLost(this.policy.findLoss());
    return this.lost !== undefined;
  }

  /** Returns `status`, having checked whether it means that the device is gone. */
  noteStatus(call: string, status: number): number {
    if (meansLoss(status)) this.loseAfter(call, status);
    return status;
  }

  /** Gives up on the device, whose loss showed as `status`. */
  loseAfter(call: string, status: number): void {
    const isAbsent = status === DEVICE_NOT_AVAILABLE;
    const cause = `${call} gave ${statusName(status)}`;
    if (isAbsent) this.lose(cause, 'Check the device, or its server and the connection.');
    else this.lose(`${cause} (${status}), and no more commands run`, AFTER_RESET);
  }

  check(call: string, status: number): void {
    if (status === 0) return;
    this.noteStatus(call, status);
    throw this.lost ?? new DriverError(call, status);
  }

  /** A command has finished, so the timeout starts again. */
  noteProgress(): void {
    this.stalledSince = undefined;
  }

  /** For a wait that has found its work unfinished. Applies the timeout, and says whether the device is lost. */
  hasTimedOut(): boolean {
    const now = performance.now();
    const advice = 'Look for an endless loop in the kernel, or raise "timeout".';
    if (now - (this.stalledSince ??= now) > (this.timeout ?? Infinity))
      this.lose(`it finished no command within the timeout of ${this.timeout} ms`, advice);
    return this.isLost();
  }

  protected abstract onLost(): void;

  private lose(cause: string, advice: string): void {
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
