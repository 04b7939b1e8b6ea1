import { CLEvent } from '../commands/CLEvent';
import { COMMAND_OPTIONS, type CommandOptions } from '../commands/CLQueue';
import type { Submission } from '../commands/Submission';
import { type Request, runCall, startCall } from '../commands/submit';
import { checkOptions } from '../errors/checks';
import { byteRange, detachedError, isDetached } from '../layout/bytes';
import { type HostArray, hostDataOf } from '../layout/elements';
import { firstValues } from '../layout/firstValues';
import { CLBuffer } from './CLBuffer';
import type { Region } from './storage/Region';

/** Options for a wrapper's `copyToDevice` and `copyToHost`. By default, all elements are copied. */
export interface CopyOptions extends CommandOptions {
  /** The first element to copy, at the same index on both sides. The default is 0. */
  readonly offset?: number;
  /** How many elements to copy. The default is all from `offset` to the end. */
  readonly count?: number;
}

const COPY_OPTIONS = ['offset', 'count', ...COMMAND_OPTIONS];

/**
 * Pairs your own array with a buffer on the device. Create one with `cl.wrap()`. Data moves between the two only when
 * you call `copyToDevice` or `copyToHost`. The inherited methods, such as `read` and `write`, work on the device's
 * side. Reading a wrapper that is not on the device yet, in a kernel or otherwise, throws `NOT_ON_DEVICE`.
 *
 * @example
 * ```ts
 * const x = cl.wrap(Float32Array.of(1, 2, 3)).copyToDevice();
 * kernel.inout(x).run1d(3);
 * console.log(x.copyToHost().host);
 * ```
 */
export class CLWrapper<T extends HostArray = HostArray> extends CLBuffer<T> {
  /** @internal Stated explicitly, because the bundler renames a class that refers to itself. */
  static override readonly name: string = 'CLWrapper';
  /** The wrapped host array. */
  readonly host: T;

  /** @internal */
  constructor(region: Region, host: T) {
    super(region);
    this.host = host;
  }

  /** Copies the host array to the device, and allocates the device's buffer if there is none. */
  copyToDevice(options?: CopyOptions): this {
    runCall(this.#transfer('copyToDevice', options, false));
    return this;
  }

  /**
   * Waits for earlier work on the buffer, then copies the device's data into the host array. Throws `NOT_ON_DEVICE` if
   * the wrapper is not on the device.
   */
  copyToHost(options?: CopyOptions): this {
    runCall(this.#transfer('copyToHost', options, true));
    return this;
  }

  /** Like `copyToDevice`, but does not block. Do not change the host array until the returned event settles. */
  copyToDeviceAsync(options?: CopyOptions): CLEvent {
    return CLEvent.attempt(() => startCall(this.#transfer('copyToDeviceAsync', options, false)));
  }

  /** Like `copyToHost`, but does not block. Do not use the host array until the returned event settles. */
  copyToHostAsync(options?: CopyOptions): CLEvent {
    return CLEvent.attempt(() => startCall(this.#transfer('copyToHostAsync', options, true)));
  }

  /** Allocates the device's buffer, filled with zeros, if there is none. The host array is not copied. */
  createOnDevice(): this {
    this.run('createOnDevice', undefined, (submission) => this.region.storage.allocate(submission));
    this.region.markOnDevice();
    return this;
  }

  /**
   * Frees the device's buffer, also for the parent and sub-buffers that share it. Data not yet copied to the host is
   * lost. The wrapper stays usable, and can be copied to the device again.
   */
  deleteFromDevice(): this {
    const { storage } = this.region.checkAndSettle('deleteFromDevice');
    storage.free();
    storage.contents.deviceNewer.remove(0, storage.byteLength);
    storage.contents.hostNewer.add(0, storage.byteLength);
    return this;
  }

  /**
   * A wrapper over `length` elements of this one from `start`; by default, to the end. It shares both the host array's
   * memory and the device's. The start must be at a multiple of `cl.device.baseAlignment` bytes.
   */
  override subBuffer(start: number, length?: number): CLWrapper<T> {
    const [host] = this.#hostRange('subBuffer', { offset: start, count: length });
    const part = this.region.subRegion(start, length);
    return new CLWrapper(part, part.element.over(host) as T);
  }

  /** @internal */
  protected override printedState(): string[] {
    const { storage, start, end, isOnDevice } = this.region;
    const isNewer = storage.contents.deviceNewer.intersects(start, end);
    let place = 'not on the device';
    if (isOnDevice) place = isNewer ? 'newer on the device' : 'on the device';
    return [place, `host ${firstValues(this.host)}`];
  }

  /** The part of the host array that `options` selects, and its byte offset in the storage. */
  #hostRange(where: string, options: CopyOptions | undefined): [ArrayBufferView, start: number] {
    const { region } = this;
    const { bytes } = hostDataOf(where, this.host)!;
    if (bytes.byteLength < region.end - region.start) throw detachedError(where);
    const [start, end] = region.range(where, options?.offset, options?.count);
    return [byteRange(bytes, start - region.start, end - region.start), start];
  }

  #transfer(name: string, options: CopyOptions | undefined, isToHost: boolean): Request {
    if (options !== undefined) checkOptions(name, options, COPY_OPTIONS);
    const region = this.region.check(name);
    const [host, start] = this.#hostRange(name, options);
    const enqueueCommands = (submission: Submission): void => {
      if (isDetached(host)) throw detachedError(name);
      if (isToHost) {
        region.checkReadable(name);
        region.storage.download(submission, start, submission.borrow(host, host));
      } else {
        region.storage.upload(submission, start, submission.borrow(host, host));
        region.markOnDevice();
      }
    };
    return { owner: region.owner, name, options, uses: [region, { target: host, writes: isToHost }], enqueueCommands };
  }
}
