import { type CacheOption, EntryStore, isSwitchedOn } from '../cache/EntryStore';
import { CLQueue, finishAsync, newQueue, type QueueOptions } from '../commands/CLQueue';
import { Context } from '../commands/Context';
import { checkCount, checkOptions, invalid } from '../errors/checks';
import { EasyCLError } from '../errors/EasyCLError';
import { INSPECT, shown } from '../errors/inspect';
import { roundUp } from '../layout/arithmetic';
import type { ElementInput, HostArray, RawBytes, TypedArray, TypedArrayType } from '../layout/elements';
import type { Fields, Struct, StructArray, StructInput } from '../layout/struct';
import { runStepsAsync } from '../opencl/buildThread';
import { type DeviceInfo, listDevices } from '../opencl/devices';
import { extensionFunction, unloadCompiler } from '../opencl/platform';
import { runSteps } from '../opencl/slowCalls';
import { Profile } from '../profiling/Profile';
import { isUnderCheck } from '../source/text/published';
import type { SummaryOptions } from '../profiling/types';
import { type BuildOptions, settingsOf } from '../source/preprocess/options';
import { type PathLike, sourceFromString } from '../source/text/files';
import type { CLArray } from '../wrappers/CLArray';
import type { CLBuffer } from '../wrappers/CLBuffer';
import { CLImage, type ImageOptions } from '../wrappers/CLImage';
import { CLSampler, type SamplerOptions } from '../wrappers/CLSampler';
import type { CLWrapper } from '../wrappers/CLWrapper';
import { createArray, createBuffer, createPinned, createWrapper, importBuffer } from '../wrappers/create';
import { BufferPool } from '../wrappers/storage/BufferPool';
import type { ImageFormat, PixelsOf } from '../wrappers/imageFormats';
import type { BufferOptions } from '../wrappers/storage/Storage';
import { Builder, type CacheStats } from './build/Builder';
import * as choose from './chooseDevice';
import type { AnyKernel, CLKernel, CLProgram } from './CLProgram';
import type { CompiledUnit } from './CompiledUnit';
import { inlineSources, type InlineValue } from './inlineSource';
import { KernelStore } from './KernelStore';
import {
  buildOneKernel,
  buildOnlyKernel,
  buildSources,
  compileUnit,
  linkUnits,
  loadBinary,
  loadBuiltIns,
  loadTagged,
  readSources,
  warnOfExtra,
} from './openProgram';
import { partition } from './partition';

export interface EasyCLOptions {
  /** Only for `create`; the other factories choose the device themselves. */
  readonly device?: choose.DeviceChoice;
  /** `false` for no cache, a folder, or a back end. The default is the user's cache folder. */
  readonly cache?: CacheOption;
  /** Starts with profiling on. */
  readonly profiling?: boolean;
  /** Milliseconds. A device that finishes no command for so long, while one is waited for, is lost. */
  readonly timeout?: number;
  /** Makes every access outside an array an error, with its line and work-item. If left out, `EASYCL_CHECKED=1` turns it on. */
  readonly checked?: boolean;
}

declare module 'easycl' {
  interface UpperTypes {
    facade: EasyCL;
  }
}

type FactoryOptions = Omit<EasyCLOptions, 'device'>;

/** One OpenCL device, ready to build and run kernels. */
export class EasyCL implements Disposable {
  /** @internal The bundler renames a class that refers to itself. */
  static readonly name: string = 'EasyCL';
  readonly device: DeviceInfo;
  /** The queue that commands go to unless they name another. */
  readonly queue: CLQueue;
  readonly profile: Profile;
  /** @internal */
  readonly context: Context;
  /** @internal */
  readonly builder: Builder;
  /** @internal */
  readonly pool: BufferPool;
  readonly #kernels = new KernelStore(this);

  /** Whether there is at least one device. It never throws. */
  static isOpenCLAvailable(): boolean {
    try {
      return listDevices().length > 0;
    } catch {
      return false;
    }
  }

  static devices(query: choose.DeviceQuery = {}): DeviceInfo[] {
    return choose.findDevices(query);
  }

  /** Opens `options.device`, else the one that `EASYCL_DEVICE` names, else the first GPU, else the first device. */
  static create(options: EasyCLOptions = {}): EasyCL {
    checkOptions('EasyCL.create', options, ['device', 'cache', 'profiling', 'timeout', 'checked']);
    const { device, ...rest } = options;
    return new EasyCL(choose.chooseDevice(device), rest);
  }

  /** Opens the first GPU or accelerator. `CL_GPUOFFSET` shifts their numbering, here and in the next two. */
  static createForFirstGpu(options?: FactoryOptions): EasyCL {
    return new EasyCL(choose.indexedGpu(0), options);
  }

  static createForFirstGpuOtherwiseCpu(options?: FactoryOptions): EasyCL {
    return new EasyCL(choose.firstGpuOtherwiseCpu(), options);
  }

  static createForIndexedGpu(index: number, options?: FactoryOptions): EasyCL {
    return new EasyCL(choose.indexedGpu(index), options);
  }

  /** Counts the devices of all types and platforms, as `devices()` lists them. */
  static createForIndexedDevice(index: number, options?: FactoryOptions): EasyCL {
    return new EasyCL(choose.chooseDevice(checkCount("The device's index", index)), options);
  }

  static createForPlatformDeviceIndexes(platform: number, device: number, options?: FactoryOptions): EasyCL {
    const isIt = (each: DeviceInfo): boolean => each.platform.index === platform && each.indexInPlatform === device;
    return new EasyCL(
      choose.pickDevice(`platform ${platform}, device ${device}`, (all) => all.find(isIt)),
      options,
    );
  }

  /** Takes a `cl_platform_id` and a `cl_device_id`, from `devices()` or from another library. */
  static createForPlatformDeviceIds(
    platformId: number | bigint,
    deviceId: number | bigint,
    options?: FactoryOptions,
  ): EasyCL {
    const isIt = (each: DeviceInfo): boolean => each.platform.id === Number(platformId) && each.id === Number(deviceId);
    return new EasyCL(
      choose.pickDevice(`the ids ${platformId} and ${deviceId}`, (all) => all.find(isIt)),
      options,
    );
  }

  /** The least multiple of `quantum` that is at least `minimum`. */
  static roundUp(quantum: number, minimum: number): number {
    return roundUp(checkCount('roundUp: the quantum', quantum, 1), checkCount('roundUp: the minimum', minimum));
  }

  /** The least power of two that is at least `n`. */
  static nextPowerOfTwo(n: number): number {
    checkCount("nextPowerOfTwo's argument", n);
    let power = 1;
    while (power < n) power *= 2;
    return power;
  }

  /** @internal */
  [INSPECT](): string {
    const { name, type, platform } = this.device;
    return shown('EasyCL', name, type, platform.name, this.context.released ? 'disposed' : this.context.lost && 'lost');
  }

  private constructor(device: DeviceInfo, options: FactoryOptions = {}) {
    if (!device?.id) throw new EasyCLError('INVALID_VALUE', 'Make an EasyCL with EasyCL.create(), not with new.');
    checkOptions('EasyCL', options, ['cache', 'profiling', 'timeout', 'checked']);
    const { profiling = false, checked, timeout } = options;
    if (checked !== undefined && typeof checked !== 'boolean') throw invalid('checked', 'true or false', checked);
    if (typeof profiling !== 'boolean') throw invalid('profiling', 'true or false', profiling);
    if (timeout !== undefined && !(typeof timeout === 'number' && timeout > 0))
      throw invalid('timeout', 'a positive number of milliseconds', timeout);
    const store = EntryStore.open(options.cache);
    this.device = device;
    this.context = new Context(device, timeout).ownedBy(this);
    this.queue = new CLQueue(this, this.context.queue);
    this.profile = new Profile(this.context);
    // `easycl check` decides by itself: Oclgrind must see the kernel as written, and a real device must not.
    const isChecked = (isUnderCheck() ? undefined : checked) ?? isSwitchedOn(process.env.EASYCL_CHECKED);
    this.builder = new Builder(this.context, store, this.profile, isChecked);
    this.pool = new BufferPool(this.context);
    const reports = isSwitchedOn(process.env.EASYCL_PROFILE);
    if (profiling || reports) this.setProfiling(true);
    if (reports) this.profile.reportAtExit();
  }

  get cacheStats(): CacheStats {
    return { ...this.builder.stats };
  }

  /** Builds a file, through the cache, and gives one of its kernels. */
  buildKernel(path: PathLike | readonly PathLike[], name: string, options?: BuildOptions): CLKernel {
    warnOfExtra('buildKernel', 3, arguments.length);
    return buildOneKernel(this, readSources(path), name, options);
  }

  buildKernelFromString(source: string, name: string, options?: BuildOptions): CLKernel {
    warnOfExtra('buildKernelFromString', 3, arguments.length);
    return buildOneKernel(this, [sourceFromString(source)], name, options);
  }

  /** Builds the one kernel of a tagged template. Its text is raw, and errors point into your script. */
  kernel(strings: TemplateStringsArray, ...values: InlineValue[]): CLKernel {
    // eslint-disable-next-line @typescript-eslint/unbound-method -- it only marks the frame
    return buildOnlyKernel(this, inlineSources(strings, values, EasyCL.prototype.kernel));
  }

  /** Builds a file, or several files joined in order. */
  buildProgram(paths: PathLike | readonly PathLike[], options?: BuildOptions): CLProgram {
    warnOfExtra('buildProgram', 2, arguments.length);
    return runSteps(buildSources(this, readSources(paths), options));
  }

  buildProgramFromString(source: string, options?: BuildOptions): CLProgram {
    warnOfExtra('buildProgramFromString', 2, arguments.length);
    return runSteps(buildSources(this, [sourceFromString(source)], options));
  }

  /** `buildProgram` with the compiler on another thread. */
  async buildProgramAsync(paths: PathLike | readonly PathLike[], options?: BuildOptions): Promise<CLProgram> {
    warnOfExtra('buildProgramAsync', 2, arguments.length);
    return runStepsAsync(this.context, buildSources(this, readSources(paths), options), settingsOf(options).signal);
  }

  /** A program from what `program.getBinary()` gave on this device and driver. */
  buildProgramFromBinary(binary: Uint8Array): CLProgram {
    return runSteps(loadBinary(this, binary));
  }

  /** Compiles one unit, for `link`. */
  compile(paths: PathLike | readonly PathLike[], options?: BuildOptions): CompiledUnit {
    warnOfExtra('compile', 2, arguments.length);
    return compileUnit(this, readSources(paths), options);
  }

  compileFromString(source: string, options?: BuildOptions): CompiledUnit {
    warnOfExtra('compileFromString', 2, arguments.length);
    return compileUnit(this, [sourceFromString(source)], options);
  }

  /** Links compiled units into a program, through the cache. */
  link(units: readonly CompiledUnit[], options = ''): CLProgram {
    warnOfExtra('link', 2, arguments.length);
    return runSteps(linkUnits(this, units, options));
  }

  /** A program of kernels from `device.builtInKernels`. */
  loadBuiltInKernels(names: readonly string[]): CLProgram {
    return runSteps(loadBuiltIns(this, names));
  }

  /** A program that was stored under `tag` for this device. It needs no source. */
  loadProgram(tag: string): CLProgram {
    return runSteps(loadTagged(this, tag));
  }

  /** Keeps a kernel under a name that is not yet taken. */
  storeKernel(name: string, kernel: AnyKernel): void {
    this.#open().#kernels.add(name, kernel);
  }

  getKernel(name: string): CLKernel {
    return this.#open().#kernels.get(name);
  }

  kernelExists(name: string): boolean {
    return this.#open().#kernels.has(name);
  }

  /** Pairs your array with a device buffer. You copy between them. */
  wrap<T extends HostArray>(host: T, options?: BufferOptions): CLWrapper<T>;
  wrap(host: RawBytes, options?: BufferOptions): CLWrapper<Uint8Array>;
  wrap(host: unknown, options?: BufferOptions): CLWrapper {
    return createWrapper(this, host, options);
  }

  /** An array that moves its own data: of zeros, or a copy of `values`. Plain numbers become floats unless a type is given. */
  array<T extends TypedArray>(type: TypedArrayType<T>, length: number, options?: BufferOptions): CLArray<T>;
  array<F extends Fields>(type: Struct<F>, length: number, options?: BufferOptions): CLArray<StructArray<F>>;
  array(values: readonly number[], options?: BufferOptions): CLArray<Float32Array>;
  array<T extends TypedArray>(
    type: TypedArrayType<T>,
    values: readonly ElementInput<T>[],
    options?: BufferOptions,
  ): CLArray<T>;
  array<F extends Fields>(
    type: Struct<F>,
    values: readonly StructInput<F>[],
    options?: BufferOptions,
  ): CLArray<StructArray<F>>;
  array<T extends HostArray>(values: T, options?: BufferOptions): CLArray<T>;
  array(from: unknown, second?: unknown, third?: BufferOptions): CLArray {
    return createArray(this, from, second, third);
  }

  arrayFloat(length: number, options?: BufferOptions): CLArray<Float32Array> {
    return this.array(Float32Array, length, options);
  }

  arrayInt(length: number, options?: BufferOptions): CLArray<Int32Array> {
    return this.array(Int32Array, length, options);
  }

  /** Zeros on the device, with no copy on the host. */
  buffer<T extends TypedArray>(type: TypedArrayType<T>, length: number, options?: BufferOptions): CLBuffer<T>;
  buffer<F extends Fields>(type: Struct<F>, length: number, options?: BufferOptions): CLBuffer<StructArray<F>>;
  buffer(type: unknown, length: number, options?: BufferOptions): CLBuffer {
    return createBuffer(this, type, length, options);
  }

  /** A wrapper whose host array is page-aligned and registered with the driver, for faster copies. */
  pinned<T extends TypedArray>(type: TypedArrayType<T>, length: number, options?: BufferOptions): CLWrapper<T>;
  pinned<F extends Fields>(type: Struct<F>, length: number, options?: BufferOptions): CLWrapper<StructArray<F>>;
  pinned(type: unknown, length: number, options?: BufferOptions): CLWrapper {
    return createPinned(this, type, length, options);
  }

  /** A buffer over a `cl_mem` that another library made in `getContext()`. The handle must be a live one. */
  importBuffer<T extends TypedArray>(handle: bigint, type: TypedArrayType<T>): CLBuffer<T>;
  importBuffer<F extends Fields>(handle: bigint, type: Struct<F>): CLBuffer<StructArray<F>>;
  importBuffer(handle: bigint, type: unknown): CLBuffer {
    return importBuffer(this, handle, type);
  }

  /** An image of zeros, or of `pixels`. */
  image<F extends ImageFormat = 'rgba-unorm8'>(
    options: ImageOptions<F>,
    pixels?: ArrayLike<number> | RawBytes,
  ): CLImage<PixelsOf<F>> {
    return new CLImage(this, options, pixels);
  }

  sampler(options: SamplerOptions = {}): CLSampler {
    return new CLSampler(this, options);
  }

  newQueue(options: QueueOptions = {}): CLQueue {
    return newQueue(this, options);
  }

  /** Splits the device: one new `EasyCL` for each count of compute units. They share this one's cache, and go with it. */
  partition(computeUnits: readonly number[]): EasyCL[] {
    const cache = this.builder.store?.backend ?? false;
    const { timeout } = this.context;
    return partition(
      this,
      computeUnits,
      (device) => new EasyCL(device, { cache, checked: this.builder.isChecked, ...(timeout && { timeout }) }),
    );
  }

  /** The `cl_context`, for other libraries. It stays this object's to release. */
  getContext(): bigint {
    return BigInt(this.#open().context.handle);
  }

  /** The address of an extension's function, to call through koffi; undefined if the driver has none by that name. */
  getExtensionFunction(name: string): bigint | undefined {
    return extensionFunction(this.#open().device, name);
  }

  /** Lets the driver free its compiler's memory. A later build loads it again. */
  unloadCompiler(): void {
    unloadCompiler(this.#open().device);
  }

  /** Starts or stops recording. `keep` is how many events the timeline holds: 100,000 unless given. */
  setProfiling(on: boolean, options: { readonly keep?: number } = {}): void {
    this.profile.setEnabled(on, options);
  }

  /** Prints the profile's summary as tables. */
  dumpProfiling(options?: SummaryOptions): void {
    console.log(this.profile.format(options));
  }

  /** `finish` without blocking. */
  finishAsync(): Promise<void> {
    return finishAsync(this);
  }

  /** Blocks until the work on all queues is done. */
  finish(): void {
    this.context.finish();
  }

  /** Waits for queued work, and frees all that this object made. */
  dispose(): void {
    this.context.dispose();
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  #open(): this {
    this.context.assertOpen();
    return this;
  }
}

/** @internal */
export function checkEasyCL(where: string, cl: unknown): EasyCL {
  if (cl instanceof EasyCL) return cl;
  throw invalid(`${where}: the first argument`, 'an EasyCL', cl);
}
