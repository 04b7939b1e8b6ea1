import { isMainThread } from 'node:worker_threads';
import { disposedError, EasyCLError } from '../errors/EasyCLError';
import { collectNow } from '../opencl/collector';
import { createContext, releaseContext } from '../opencl/contexts';
import { type DeviceInfo, vanishedError } from '../opencl/devices';
import type { ContextHandle, DeviceHandle } from '../opencl/handles';
import { type Quirks, quirksOf } from '../opencl/quirks';
import { abandon, Resource } from '../opencl/Resource';
import { DEVICE_NOT_AVAILABLE, DriverError, statusName } from '../opencl/status';
import type { Recorder } from './activity';
import { reviewBacklog, startHeldIn } from './backlog';
import { DriverQueue } from './DriverQueue';
import { isServerFull, serverFullError } from './objectLimit';
import { Releases } from './Releases';
import { settleFinished } from './waiter';
import { Watchdog } from './Watchdog';

const open = new Set<Resource>();
let exitHooked = false;

/** PoCL crashes when the process ends with a launch still queued. */
function finishAll(): void {
  for (const context of open as Set<Context>) for (const queue of context.queues) queue.drain();
  // The process goes on after a worker, so what the worker made must go with it.
  if (!isMainThread) for (const context of open) context.release();
}

/** A context on one device, and everything made in it. */
export class Context extends Resource {
  readonly resources = new Set<Resource>();
  readonly queues = new Set<DriverQueue>();
  readonly deviceHandle: DeviceHandle;
  readonly quirks: Quirks;
  /** Only with a timeout, or on a device that can vanish. Then no wait enters the driver, which might never return. */
  readonly watchdog: Watchdog | undefined;
  /** Once set, all work fails with it, and nothing in this context is waited for or given back to the driver. */
  lost: EasyCLError | undefined;
  readonly releases: Releases;
  /** The default queue. */
  readonly queue: DriverQueue;
  /** Set once there is a second queue: from then on, commands wait for the earlier ones that touch their memory. */
  tracksHazards = false;
  queuesMade = 0;
  /** Bytes allocated since a queue last counted them. */
  freshBytes = 0;
  /** The upper half of the first time that the device reported. */
  clockEpoch: number | undefined;
  /** The calls to `map` that have not returned, here or on a sub-device. Their memory must not be freed. */
  private openMappings = 0;
  /** The context of the device that this one's is a part of. */
  parent: Context | undefined;
  /** Runs after the context is released. */
  onFree: (() => void) | undefined;
  recorder: Recorder | undefined;
  /** While this is set, each launch is checked and described to it, and is not queued. */
  rehearsal: ((facts: unknown) => void) | undefined;
  /** Whether queues record their commands' times, which slows some GPUs. Once on, it stays on. */
  timesCommands = false;
  /** Each gives spare memory back, before a failed allocation is tried again. */
  readonly spareMemory: (() => void)[] = [];

  static open(device: DeviceInfo, timeout?: number): Context {
    const vanished = quirksOf(device).canVanish && vanishedError(device);
    if (vanished) throw vanished;
    const handle = createContext(device);
    if (!exitHooked) process.on('exit', finishAll);
    exitHooked = true;
    return new Context(handle, device, timeout);
  }

  private constructor(
    readonly handle: ContextHandle,
    readonly device: DeviceInfo,
    /** The longest, in milliseconds, that the device may finish no command while one is waited for. */
    readonly timeout: number | undefined,
  ) {
    super(open);
    this.deviceHandle = device.id as DeviceHandle;
    this.quirks = quirksOf(device);
    this.releases = new Releases(this);
    this.watchdog = timeout !== undefined || this.quirks.canVanish ? new Watchdog(this) : undefined;
    try {
      this.queue = DriverQueue.open(this, 'default', false);
    } catch (error) {
      this.release();
      throw error;
    }
  }

  override get weight(): number {
    return 2 ** 20;
  }

  assertOpen(): void {
    if (this.released) throw disposedError('This EasyCL');
    if (this.isLost()) throw this.lost!;
  }

  /** Looks for itself where the device can vanish: its events would stay pending, and a request to it would never return. */
  isLost(): boolean {
    if (this.quirks.canVanish && !this.lost) this.loseTo(vanishedError(this.device));
    return this.lost !== undefined;
  }

  lose(cause: string, advice: string): void {
    const message = `The device ${this.device.name} is lost: ${cause}. ${advice} This EasyCL cannot be used again; make a new one.`;
    if (!this.isLost()) this.loseTo(new EasyCLError('DEVICE_LOST', message));
  }

  private loseTo(error: EasyCLError | undefined): void {
    if (!error) return;
    this.lost = error;
    abandon(this.resources);
    for (const queue of this.queues) queue.forgetWorker();
    // Not at once: this may be the middle of a call.
    queueMicrotask(settleFinished);
    reviewBacklog();
  }

  /** Passes on the status of a call or a command, having seen whether it means that the device is gone. */
  noteStatus(call: string, status: number): number {
    if (status === DEVICE_NOT_AVAILABLE)
      this.lose(`${call} gave ${statusName(status)}`, 'Check the device, or its server and the connection.');
    return status;
  }

  check(call: string, status: number): void {
    if (status === 0) return;
    this.noteStatus(call, status);
    throw this.lost ?? new DriverError(call, status);
  }

  /** Sends commands' times to `recorder` from now on. The first one waits for queued work. */
  record(recorder: Recorder | undefined): void {
    if (recorder) {
      for (const queue of this.queues) queue.startTiming();
      this.timesCommands = true;
    }
    this.recorder = recorder;
  }

  countMapping(change: 1 | -1): void {
    this.openMappings += change;
    this.parent?.countMapping(change);
  }

  /** For users: unlike `release`, it refuses to free memory that a running function has a view of. */
  dispose(): void {
    if (this.openMappings > 0)
      throw new EasyCLError('ACCESS_DENIED', 'dispose: a call to map() is still running. Dispose after it returns.');
    startHeldIn(this);
    this.release();
  }

  finish(): void {
    this.assertOpen();
    startHeldIn(this);
    for (const queue of this.queues) queue.finish();
  }

  /** Comes before each new buffer, image, sampler, program or kernel. */
  admitObject(): void {
    this.releases.review();
    if (!this.quirks.listsFewObjects || !isServerFull(this.device, open as Set<Context>)) return;
    this.makeRoom();
    this.assertOpen();
    if (isServerFull(this.device, open as Set<Context>)) throw serverFullError(this.device);
  }

  /** Makes what room it can, for one more try at an allocation. */
  makeRoom(): void {
    for (const context of open as Set<Context>) {
      if (context.device.id !== this.device.id) continue;
      // The driver frees released memory only when the commands that use it are done.
      for (const queue of context.queues) queue.drain();
      for (const free of context.spareMemory) free();
    }
    collectNow();
  }

  protected free(): void {
    for (const queue of this.queues) queue.drain();

    for (const resource of [...this.resources].reverse()) resource.release();
    if (this.isLost()) return;
    this.releases.review(true);
    releaseContext(this);
    this.onFree?.();
  }
}
