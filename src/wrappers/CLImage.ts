import type { TransferKind } from '../commands/activity';
import { waitUntilUsable } from '../commands/Call';
import { COMMAND_OPTIONS, type CommandOptions } from '../commands/CLQueue';
import type { Context, ContextOwner } from '../commands/Context';
import { checkAllocation, Memory } from '../commands/Memory';
import type { Borrowed, Submission } from '../commands/Submission';
import { runCall } from '../commands/submit';
import { hostRead, type Use } from '../commands/tracker';
import { checkCount, checkOptions } from '../errors/checks';
import { EasyCLError } from '../errors/EasyCLError';
import { INSPECT, formatInspect } from '../errors/inspect';
import { withMismatchLocation } from '../errors/Mismatch';
import { allocateBytes } from '../layout/bytes';
import { encodeElements, isSameElement, type RawBytes, type TypedArray } from '../layout/elements';
import { writeNumeric } from '../layout/scalars';
import { NUMERIC_TYPES } from '../layout/types';
import { api } from '../opencl/api';
import { DEVICE, MEM } from '../opencl/constants';
import { deviceProperties } from '../opencl/devices';
import { words } from '../opencl/handles';
import { quirksOf } from '../opencl/quirks';
import { type CLBuffer, regionOf } from './CLBuffer';
import { checkImageSupport } from './CLSampler';
import { DeviceObject } from './DeviceObject';
import { type ImageFormat, type PixelFormat, pixelFormat } from './imageFormats';
import { readTriple, type Triple } from './storage/rect';
import type { Region } from './storage/Region';
import { type Access, ACCESS_FLAGS, type BufferOptions, readBufferOptions } from './storage/Storage';

/** Options for `cl.image()`. A size above the device's limit throws `LIMIT_EXCEEDED`. */
export interface ImageOptions<F extends ImageFormat = ImageFormat> extends BufferOptions {
  /** The width in pixels. */
  readonly width: number;
  /** The height in pixels. Without it, the image is 1D. */
  readonly height?: number;
  /** The depth in pixels, for a 3D image. It needs `height` too. */
  readonly depth?: number;
  /** The pixel format. The default is `rgba-unorm8`. A format that the device lacks throws `UNSUPPORTED`. */
  readonly format?: F;
}

/**
 * Selects the pixels that an image method works on; by default, all. An area that does not fit throws `OUT_OF_RANGE`.
 */
export interface ImageArea extends CommandOptions {
  /** The first pixel, as `[x]`, `[x, y]` or `[x, y, z]`. Each coordinate defaults to 0. */
  readonly origin?: readonly number[];
  /**
   * The size in pixels, as `[width]`, `[width, height]` or `[width, height, depth]`; an axis that is left out is 1.
   * Without `size`, the area runs from `origin` to the far edges.
   */
  readonly size?: readonly number[];
}

/** For 1, 2 and 3 dimensions: the image type, and the device properties that limit each axis. */
const IMAGE_TYPES = [
  [MEM.OBJECT_IMAGE1D, [DEVICE.IMAGE2D_MAX_WIDTH]],
  [MEM.OBJECT_IMAGE2D, [DEVICE.IMAGE2D_MAX_WIDTH, DEVICE.IMAGE2D_MAX_HEIGHT]],
  [MEM.OBJECT_IMAGE3D, [DEVICE.IMAGE3D_MAX_WIDTH, DEVICE.IMAGE3D_MAX_HEIGHT, DEVICE.IMAGE3D_MAX_DEPTH]],
] as const;

function allocateImage(
  context: Context,
  size: readonly number[],
  formatName: string,
  access: Access,
): [Memory, PixelFormat] {
  const [type, limitNames] = IMAGE_TYPES[size.length - 1]!;
  const limits = limitNames.map((name) => deviceProperties(context.device.id).number(name));
  if (size.some((extent, axis) => extent > limits[axis]!)) {
    const message = `image: ${size.join(' x ')} is too large. ${context.device.name} allows ${limits.join(' x ')}.`;
    throw new EasyCLError('LIMIT_EXCEEDED', message);
  }
  const flags = ACCESS_FLAGS[access];
  const format = pixelFormat(context, formatName, flags, type);
  const bytes = size.reduce((all, extent) => all * extent, format.channels * format.element.size);
  checkAllocation(context, 'image', bytes);
  // A cl_image_desc: the type, the three sizes, and zeros for the rest.
  const description = words([type, size[0]!, size[1] ?? 0, size[2] ?? 0, 0, 0, 0, 0, 0, 0]);
  const make = (status: Int32Array): Memory['handle'] =>
    api.clCreateImage(context.handle, flags, format.code, description, null, status);
  return [Memory.allocate(context, 'clCreateImage', bytes, make), format];
}

/** A validated area of an image, in the form that the driver takes. */
interface Box {
  readonly image: Memory;
  readonly box: [origin: Uint32Array, size: Uint32Array];
  readonly bytes: number;
}

/**
 * A 1D, 2D or 3D image on the device, for a kernel's `image1d_t`, `image2d_t` or `image3d_t` parameter. Create one with
 * `cl.image()`. Pass it with `in()` for `read_only` and with `out()` for `write_only`. On the host, its pixels are a
 * flat array of channel values, row by row.
 *
 * @example
 * ```ts
 * const image = cl.image({ width: 2, height: 1, format: 'r-float32' }, [0.25, 0.75]);
 * image.read(); // Float32Array [0.25, 0.75]
 * ```
 */
export class CLImage<T extends TypedArray = TypedArray> extends DeviceObject {
  /** The size in pixels: `[width]`, `[width, height]` or `[width, height, depth]`. */
  readonly size: readonly number[];
  /** The pixel format, such as `rgba-unorm8`. */
  readonly format: ImageFormat;
  /** The image's name in error messages and profiles. The default is its format and size. */
  readonly name: string;
  /** What kernels may do with the image, as set when it was created. */
  readonly access: Access;
  readonly #pixel: PixelFormat;

  /** @internal */
  constructor(owner: ContextOwner, options: ImageOptions, pixels?: ArrayLike<number> | RawBytes) {
    checkImageSupport(owner.context);
    checkOptions('image', options, ['width', 'height', 'depth', 'format', 'name', 'access']);
    const { width, height, depth, format = 'rgba-unorm8' } = options;
    const given: unknown[] = [width];
    if (height !== undefined || depth !== undefined) given.push(height);
    if (depth !== undefined) given.push(depth);
    const size = given.map((extent, axis) => checkCount(`image: ${['width', 'height', 'depth'][axis]}`, extent, 1));
    const { name, access } = readBufferOptions(options, `${format}(${size.join(' x ')})`);
    const [memory, pixel] = allocateImage(owner.context, size, format, access);
    super(owner, memory, `image ${name}`);
    this.size = Object.freeze(size);
    this.format = format;
    this.name = name;
    this.access = access;
    this.#pixel = pixel;
    try {
      if (pixels === undefined) this.fill([0, 0, 0, 0]);
      else this.write(pixels);
    } catch (error) {
      this.dispose();
      throw error;
    }
  }

  /** @internal The vector type in which a kernel reads and writes this image's pixels. */
  get colorType(): PixelFormat['colorType'] {
    return this.#pixel.colorType;
  }

  // `Pixels` keeps images of different formats assignable to one variable: TypeScript ignores a method's own type
  // parameter when it compares two classes.
  /** Reads the pixels of `area` (by default, all) into a new array of channel values, row by row. Blocks until done. */
  read<Pixels extends T = T>(area: ImageArea = {}): Pixels {
    return this.#run('read', area, [], (submission, box) => {
      const host = allocateBytes(box.bytes);
      this.#transfer(submission, 'clEnqueueReadImage', box, submission.borrowInternal(host));
      return this.#pixel.element.over(host) as Pixels;
    });
  }

  /**
   * Writes `pixels` to `area` (by default, the whole image), row by row, as the format stores them: 0 to 255 for
   * `unorm8`. Throws `OUT_OF_RANGE` unless there is exactly one value for each channel of each pixel.
   */
  write(pixels: ArrayLike<number> | RawBytes, area: ImageArea = {}): this {
    const { element } = this.#pixel;
    this.#run('write', area, [hostRead(pixels)], (submission, box) => {
      const host = encodeElements('write', element, pixels);
      if (host.byteLength !== box.bytes) {
        const message = `write: got ${host.byteLength / element.size} values. Pass ${box.bytes / element.size}, one for each channel of each pixel.`;
        throw new EasyCLError('OUT_OF_RANGE', message);
      }
      this.#transfer(submission, 'clEnqueueWriteImage', box, submission.borrow(pixels, host));
    });
    return this;
  }

  /**
   * Sets the pixels of `area` (by default, all) to the colour `[r, g, b, a]`. Give it as a kernel would write it: from
   * 0 to 1 for a `unorm` format.
   */
  fill(color: readonly number[], area: ImageArea = {}): this {
    const value = new DataView(new ArrayBuffer(16));
    waitUntilUsable([hostRead(color)]);
    withMismatchLocation('fill', () => writeNumeric(value, 0, NUMERIC_TYPES.get(this.#pixel.colorType)!, color));
    this.#run('fill', area, [], (submission, { image, box, bytes }) => {
      if (bytes === 0) return;
      submission.enqueue({
        call: 'clEnqueueFillImage',
        writes: [image],
        activity: this.#activity('fill', bytes),
        issue: (queue, ...wait) => api.clEnqueueFillImage(queue, image.handle, value, ...box, ...wait),
      });
    });
    return this;
  }

  /**
   * Copies the pixels of `area` (by default, all) into `target`, starting at its element `offset` (default 0), on the
   * device. Throws `ARGUMENT_TYPE` unless the buffer's elements have the channels' type.
   */
  copyToBuffer(target: CLBuffer, offset?: number, area: ImageArea = {}): void {
    const region = this.#checkBuffer('copyToBuffer', target);
    this.#run('copyToBuffer', area, [region], (submission, { image, box, bytes }) => {
      const range = region.range('copyToBuffer', offset, bytes / region.element.size);
      if (bytes === 0) return;
      const { device } = this.owner.context;
      if (range[0] > 0 && quirksOf(device).misplacesImageCopies) {
        const message = `copyToBuffer: the driver of ${device.name} copies an image correctly only to the start of a buffer. Copy to the start of a whole buffer, and from there with copyTo().`;
        throw new EasyCLError('UNSUPPORTED', message);
      }
      const buffer = region.storage.forWriting(submission);
      submission.enqueue({
        call: 'clEnqueueCopyImageToBuffer',
        reads: [image],
        writes: [buffer],
        activity: { kind: 'copy', name: target.name, bytes },
        issue: (queue, ...wait) =>
          api.clEnqueueCopyImageToBuffer(queue, image.handle, buffer.handle, ...box, range[0], ...wait),
      });
      region.markWritten(...range);
    });
  }

  /**
   * Sets the pixels of `area` (by default, all) from `source`, starting at its element `offset` (default 0), on the
   * device. Throws `ARGUMENT_TYPE` unless the buffer's elements have the channels' type.
   */
  copyFromBuffer(source: CLBuffer, offset?: number, area: ImageArea = {}): void {
    const region = this.#checkBuffer('copyFromBuffer', source);
    this.#run('copyFromBuffer', area, [region], (submission, { image, box, bytes }) => {
      const range = region.range('copyFromBuffer', offset, bytes / region.element.size);
      if (bytes === 0) return;
      const buffer = region.forReading('copyFromBuffer', submission, range);
      submission.enqueue({
        call: 'clEnqueueCopyBufferToImage',
        reads: [buffer],
        writes: [image],
        activity: this.#activity('copy', bytes),
        issue: (queue, ...wait) =>
          api.clEnqueueCopyBufferToImage(queue, buffer.handle, image.handle, range[0], ...box, ...wait),
      });
    });
  }

  /** @internal */
  [INSPECT](): string {
    const { name, access } = this;
    const shape = `${this.format}(${this.size.join(' x ')})`;
    return formatInspect(
      'CLImage',
      name !== shape && JSON.stringify(name),
      shape,
      access !== 'readWrite' && access,
      this.isDisposed && 'disposed',
    );
  }

  #activity(kind: TransferKind, bytes: number): { kind: TransferKind; name: string; bytes: number } {
    return { kind, name: this.name, bytes };
  }

  #transfer(
    submission: Submission,
    call: 'clEnqueueReadImage' | 'clEnqueueWriteImage',
    { image, box, bytes }: Box,
    host: Borrowed,
  ): void {
    if (bytes === 0) return;
    const isRead = call === 'clEnqueueReadImage';
    submission.enqueue({
      call,
      [isRead ? 'reads' : 'writes']: [image],
      activity: this.#activity(isRead ? 'toHost' : 'toDevice', bytes),
      issue: (queue, ...wait) => api[call](queue, image.handle, 0, ...box, 0, 0, host, ...wait),
    });
  }

  #checkBuffer(where: string, buffer: CLBuffer): Region {
    this.check(where);
    const region = regionOf(where, buffer).check(where, this.owner);
    const { element } = this.#pixel;
    if (isSameElement(region.element, element)) return region;
    throw new EasyCLError(
      'ARGUMENT_TYPE',
      `${where}: ${this.format} needs a buffer of ${element.name}, not of ${region.element.name}.`,
    );
  }

  #run<R>(where: string, area: ImageArea, others: Use[], enqueue: (submission: Submission, box: Box) => R): R {
    const uses = [this.check(where), ...others];
    checkOptions(where, area, ['origin', 'size', ...COMMAND_OPTIONS]);
    const whole = readTriple('size', this.size, 1);
    const origin = readTriple(`${where}: origin`, area.origin ?? [0], 0);
    const size = area.size
      ? readTriple(`${where}: size`, area.size, 1)
      : (whole.map((extent, axis) => Math.max(0, extent - origin[axis]!)) as Triple);
    if (whole.some((extent, axis) => origin[axis]! + size[axis]! > extent)) {
      const message = `${where}: ${size.join(' x ')} pixels from [${origin.join(', ')}] do not fit in the image's ${whole.join(' x ')}.`;
      throw new EasyCLError('OUT_OF_RANGE', message);
    }
    const bytes = size[0] * size[1] * size[2] * this.#pixel.channels * this.#pixel.element.size;
    const enqueueCommands = (submission: Submission): R =>
      enqueue(submission, { image: this.resourceFor(submission) as Memory, box: [words(origin), words(size)], bytes });
    return runCall({ owner: this.owner, name: where, options: area, uses, enqueueCommands });
  }
}
