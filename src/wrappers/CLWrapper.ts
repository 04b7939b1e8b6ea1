import { CLEvent } from '../commands/CLEvent';
import { COMMAND_OPTIONS, type CommandOptions } from '../commands/CLQueue';
import type { Submission } from '../commands/Submission';
import { type Request, runCall, startCall } from '../commands/submit';
import { checkOptions } from '../errors/checks';
import { byteRange, detachedError, isGone } from '../layout/bytes';
import { type HostArray, hostDataOf } from '../layout/elements';
import { firstValues } from '../layout/firstValues';
import { CLBuffer } from './CLBuffer';
import type { Region } from './storage/Region';

/** Which elements to copy, and where and when. Without `offset` and `count`, it is all of them. */
export interface CopyOptions extends CommandOptions {
  readonly offset?: number;
  readonly count?: number;
}

const COPY_OPTIONS = ['offset', 'count', ...COMMAND_OPTIONS];

/** Your array and its copy on the device. Nothing moves between them until you say so. */
export class CLWrapper<T extends HostArray = HostArray> extends CLBuffer<T> {
  /** @internal The bundler renames a class that refers to itself. */
  static override readonly name: string = 'CLWrapper';
  /** The array that it wraps. */
  readonly host: T;

  /** @internal */
  constructor(region: Region, host: T) {
    super(region);
    this.host = host;
  }

  /** Copies the host array to the device, and makes the device's buffer if there is none. */
  copyToDevice(options?: CopyOptions): this {
    runCall(this.#transfer('copyToDevice', options, false));
    return this;
  }

  /** Waits for the device, and copies its data into the host array. */
  copyToHost(options?: CopyOptions): this {
    runCall(this.#transfer('copyToHost', options, true));
    return this;
  }

  /** `copyToDevice` without blocking. The host array belongs to the copy until it settles. */
  copyToDeviceAsync(options?: CopyOptions): CLEvent {
    return CLEvent.attempt(() => startCall(this.#transfer('copyToDeviceAsync', options, false)));
  }

  /** `copyToHost` without blocking. The host array belongs to the copy until it settles. */
  copyToHostAsync(options?: CopyOptions): CLEvent {
    return CLEvent.attempt(() => startCall(this.#transfer('copyToHostAsync', options, true)));
  }

  /** Makes the device's buffer, filled with zeros, if there is none. */
  createOnDevice(): this {
    this.run('createOnDevice', undefined, (submission) => this.region.storage.allocate(submission));
    this.region.placed();
    return this;
  }

  /** Frees the device's buffer, which its parent and its sub-buffers share. The wrapper stays usable. */
  deleteFromDevice(): this {
    const { storage } = this.region.current('deleteFromDevice');
    storage.free();
    storage.contents.deviceNewer.remove(0, storage.byteLength);
    storage.contents.hostNewer.add(0, storage.byteLength);
    return this;
  }

  override subBuffer(start: number, length?: number): CLWrapper<T> {
    const [host] = this.#hostRange('subBuffer', { offset: start, count: length });
    const part = this.region.part(start, length);
    return new CLWrapper(part, part.element.over(host) as T);
  }

  /** @internal */
  protected override printedState(): string[] {
    const { storage, start, end, isOnDevice } = this.region;
    const isNewer = storage.contents.deviceNewer.intersects(start, end);
    const place = !isOnDevice ? 'not on the device' : isNewer ? 'newer on the device' : 'on the device';
    return [place, `host ${firstValues(this.host)}`];
  }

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
      if (isGone(host)) throw detachedError(name);
      if (isToHost) {
        region.checkReadable(name);
        region.storage.download(submission, start, submission.borrow(host, host));
      } else {
        region.storage.upload(submission, start, submission.borrow(host, host));
        region.placed();
      }
    };
    return { owner: region.owner, name, options, uses: [region, { target: host, writes: isToHost }], enqueueCommands };
  }
}
