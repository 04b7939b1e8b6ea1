import type { CLEvent } from '../commands/CLEvent';
import { type CallNeeds, COMMAND_OPTIONS, type CommandOptions } from '../commands/CLQueue';
import { waitForHostArray } from '../commands/hostClaims';
import type { Submission } from '../commands/Submission';
import { byteRange, detachedError } from '../layout/bytes';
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
  /** The array that it wraps. */
  readonly host: T;

  /** @internal */
  constructor(region: Region, host: T) {
    super(region);
    this.host = host;
  }

  /** Copies the host array to the device, and makes the device's buffer if there is none. */
  copyToDevice(options?: CopyOptions): this {
    this.run('copyToDevice', options, (submission) => this.#upload('copyToDevice', submission, options), COPY_OPTIONS);
    return this;
  }

  /** Waits for the device, and copies its data into the host array. */
  copyToHost(options?: CopyOptions): this {
    this.run('copyToHost', options, (submission) => this.#download('copyToHost', submission, options), COPY_OPTIONS);
    return this;
  }

  /** `copyToDevice` without blocking. The host array belongs to the copy until it settles. */
  copyToDeviceAsync(options?: CopyOptions): CLEvent {
    return this.#startCopy('copyToDeviceAsync', options, false);
  }

  /** `copyToHost` without blocking. The host array belongs to the copy until it settles. */
  copyToHostAsync(options?: CopyOptions): CLEvent {
    return this.#startCopy('copyToHostAsync', options, true);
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
  protected override get printedKind(): string {
    return 'CLWrapper';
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

  #startCopy(where: string, options: CopyOptions | undefined, isToHost: boolean): CLEvent {
    const part = { offset: options?.offset, count: options?.count };
    const fill = (submission: Submission): void =>
      isToHost ? this.#download(where, submission, part) : this.#upload(where, submission, part);
    const needs = (): CallNeeds => ({ hostArrays: [{ array: this.#hostRange(where, part)[0], writes: isToHost }] });
    return this.start(where, options, fill, needs, COPY_OPTIONS);
  }

  #upload(where: string, submission: Submission, options: CopyOptions | undefined): void {
    const [host, start] = this.#hostRange(where, options);
    if (!submission.isAsync) waitForHostArray(host, false);
    this.region.storage.upload(submission, start, host);
    this.region.placed();
  }

  #download(where: string, submission: Submission, options: CopyOptions | undefined): void {
    const [host, start] = this.#hostRange(where, options);
    this.region.checkReadable(where);
    if (!submission.isAsync) waitForHostArray(host, true);
    this.region.storage.download(submission, start, host);
  }
}
