import { isMainThread } from 'node:worker_threads';
import { disposedError, EasyCLError } from '../errors/EasyCLError';
import { api } from '../opencl/api';
import { collectNow } from '../opencl/collector';
import { CONTEXT_PLATFORM } from '../opencl/constants';
import type { DeviceInfo } from '../opencl/devices';
import { type ContextHandle, type DeviceHandle, words } from '../opencl/handles';
import { type Quirks, quirksOf } from '../opencl/quirks';
import { Resource } from '../opencl/Resource';
import { create } from '../opencl/status';
import type { Recorder } from './activity';
import { startHeldIn } from './backlog';
import { DriverQueue } from './DriverQueue';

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

  static open(device: DeviceInfo): Context {
    const properties = words([CONTEXT_PLATFORM, device.platform.id, 0]);
    const handle = create('clCreateContext', (status) =>
      api.clCreateContext(properties, 1, words([device.id]), null, null, status),
    );
    if (!exitHooked) process.on('exit', finishAll);
    exitHooked = true;
    return new Context(handle, device);
  }

  private constructor(
    readonly handle: ContextHandle,
    readonly device: DeviceInfo,
  ) {
    super(open);
    this.deviceHandle = device.id as DeviceHandle;
    this.quirks = quirksOf(device);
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
    api.clReleaseContext(this.handle);
    this.onFree?.();
  }
}
