// This folder holds the classes that users work with: EasyCL (an open device), CLProgram and CLKernel. EasyCL only
// delegates. To follow a build, read openProgram.ts and then build/. To follow a launch, read ArgumentChain.ts and
// Runnable.ts, and then arguments/ (checking values), launch/ (queuing the kernel) and checks/ (bounds and races).

import { type CacheOption, EntryStore, isSwitchedOn } from '../cache/EntryStore';
import { CLQueue, finishAsync, newQueue, type QueueOptions } from '../commands/CLQueue';
import { Context } from '../commands/Context';
import { checkCount, checkOptions, invalid } from '../errors/checks';
import { EasyCLError } from '../errors/EasyCLError';
import { INSPECT, formatInspect } from '../errors/inspect';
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
  warnOfExtraArguments,
} from './openProgram';
import { partition } from './partition';

/** Settings for {@link EasyCL.create} and the other factory methods. */
export interface EasyCLOptions {
  /**
   * The device to open. Only `EasyCL.create` takes this option. The default is the device that the environment variable
   * `EASYCL_DEVICE` names, else the first GPU, else the first accelerator, else the first device.
   */
  readonly device?: choose.DeviceChoice;
  /**
   * Where compiled programs, tags and tuning results are stored: a folder, a `CacheBackend`, or `false` for no cache.
   * The default is `EASYCL_CACHE_DIR`, else the user's cache folder, or no cache if `EASYCL_NO_CACHE=1` is set.
   */
  readonly cache?: CacheOption;
  /**
   * Whether to record builds, transfers and launches in {@link EasyCL.profile} from the start. The default is `false`.
   */
  readonly profiling?: boolean;
  /**
   * How long to wait for a device that finishes no command, in milliseconds. After that the device counts as lost, and
   * calls fail with `DEVICE_LOST`. By default there is no limit.
   */
  readonly timeout?: number;
  /**
   * Turns on checked runs: a kernel that reads or writes out of bounds fails with `OUT_OF_RANGE`, and the message gives
   * the line and the work-item. Kernels run more slowly. The default is `false`, unless `EASYCL_CHECKED=1` is set.
   */
  readonly checked?: boolean;
}

// Gives lower layers the type of this class without an import, for a buffer's `getCl()`.
declare module 'easycl' {
  interface UpperTypes {
    /** What a buffer's `getCl()` returns. */
    facade: EasyCL;
  }
}

/** The options of the factory methods that choose the device themselves. */
type FactoryOptions = Omit<EasyCLOptions, 'device'>;

/**
 * An open OpenCL device. It builds kernels and creates device memory. Get one from {@link EasyCL.create}, and call
 * `dispose()` when you are done.
 *
 * @example
 * ```ts
 * const cl = EasyCL.create();
 * const twice = cl.kernel`kernel void twice(global float *x) { x[get_global_id(0)] *= 2; }`;
 * const x = Float32Array.of(1, 2, 3);
 * twice.inout(x).run1d(x.length); // x is now 2, 4, 6
 * cl.dispose();
 * ```
 */
export class EasyCL implements Disposable {
  /** @internal Stated explicitly, because the bundler renames a class that refers to itself. */
  static readonly name: string = 'EasyCL';
  /** The device's name, type, limits and capabilities. */
  readonly device: DeviceInfo;
  /** The default command queue. Launches and transfers use it unless their `queue` option names another. */
  readonly queue: CLQueue;
  /** The timings recorded while profiling is on. See {@link EasyCL.setProfiling}. */
  readonly profile: Profile;
  /** @internal */
  readonly context: Context;
  /** @internal */
  readonly builder: Builder;
  /** @internal */
  readonly pool: BufferPool;
  readonly #kernels = new KernelStore(this);

  /** Whether OpenCL is installed and has at least one device. Never throws. */
  static isOpenCLAvailable(): boolean {
    try {
      return listDevices().length > 0;
    } catch {
      return false;
    }
  }

  /**
   * Lists the devices of all platforms, or only those that match `query`.
   *
   * @throws `NO_LOADER` if the OpenCL library cannot be loaded.
   * @example
   * ```ts
   * for (const device of EasyCL.devices({ type: 'gpu' })) console.log(device.index, device.name);
   * ```
   */
  static devices(query: choose.DeviceQuery = {}): DeviceInfo[] {
    return choose.findDevices(query);
  }

  /**
   * Opens a device: `options.device`, else the one that the environment variable `EASYCL_DEVICE` names, else the first
   * GPU, else the first accelerator, else the first device.
   *
   * @throws `NO_LOADER` or `NO_DRIVER` if OpenCL is not installed, or `NO_DEVICE` if no device matches.
   * @example
   * ```ts
   * const cl = EasyCL.create({ device: 'cpu', checked: true });
   * ```
   */
  static create(options: EasyCLOptions = {}): EasyCL {
    checkOptions('EasyCL.create', options, ['device', 'cache', 'profiling', 'timeout', 'checked']);
    const { device, ...rest } = options;
    return new EasyCL(choose.chooseDevice(device), rest);
  }

  /**
   * Opens the first GPU or accelerator. The environment variable `CL_GPUOFFSET` skips that many of them.
   *
   * @throws `NO_GPU` if there is none.
   */
  static createForFirstGpu(options?: FactoryOptions): EasyCL {
    return new EasyCL(choose.indexedGpu(0), options);
  }

  /**
   * Opens the first GPU or accelerator, or the first CPU if there is none. `CL_GPUOFFSET` skips that many GPUs.
   *
   * @throws `NO_DEVICE` if there is no CPU device either.
   */
  static createForFirstGpuOtherwiseCpu(options?: FactoryOptions): EasyCL {
    return new EasyCL(choose.firstGpuOtherwiseCpu(), options);
  }

  /**
   * Opens a GPU or accelerator by its position among them, counted from 0. `CL_GPUOFFSET` is added to `index`.
   *
   * @throws `NO_GPU` if there are not that many.
   */
  static createForIndexedGpu(index: number, options?: FactoryOptions): EasyCL {
    return new EasyCL(choose.indexedGpu(index), options);
  }

  /**
   * Opens a device of any type by its position in {@link EasyCL.devices}, counted from 0.
   *
   * @throws `NO_DEVICE` if there are not that many.
   */
  static createForIndexedDevice(index: number, options?: FactoryOptions): EasyCL {
    return new EasyCL(choose.chooseDevice(checkCount("The device's index", index)), options);
  }

  /**
   * Opens a device by its platform's index and its own index within that platform, both counted from 0.
   *
   * @throws `NO_DEVICE` if there is no such device.
   */
  static createForPlatformDeviceIndexes(platform: number, device: number, options?: FactoryOptions): EasyCL {
    const isWanted = (each: DeviceInfo): boolean => each.platform.index === platform && each.indexInPlatform === device;
    return new EasyCL(
      choose.pickDevice(`platform ${platform}, device ${device}`, (all) => all.find(isWanted)),
      options,
    );
  }

  /**
   * Opens a device by its raw OpenCL handles, which come from {@link EasyCL.devices} or from another library.
   *
   * @param platformId - A `cl_platform_id`.
   * @param deviceId - A `cl_device_id`.
   * @throws `NO_DEVICE` if no device has these handles.
   */
  static createForPlatformDeviceIds(
    platformId: number | bigint,
    deviceId: number | bigint,
    options?: FactoryOptions,
  ): EasyCL {
    const isWanted = (each: DeviceInfo): boolean =>
      each.platform.id === Number(platformId) && each.id === Number(deviceId);
    return new EasyCL(
      choose.pickDevice(`the ids ${platformId} and ${deviceId}`, (all) => all.find(isWanted)),
      options,
    );
  }

  /** The smallest multiple of `quantum` that is at least `minimum`: `roundUp(64, 100)` is 128. */
  static roundUp(quantum: number, minimum: number): number {
    return roundUp(checkCount('roundUp: the quantum', quantum, 1), checkCount('roundUp: the minimum', minimum));
  }

  /** The smallest power of two that is at least `n`: `nextPowerOfTwo(100)` is 128. */
  static nextPowerOfTwo(n: number): number {
    checkCount("nextPowerOfTwo's argument", n);
    let power = 1;
    while (power < n) power *= 2;
    return power;
  }

  /** @internal */
  [INSPECT](): string {
    const { name, type, platform } = this.device;
    return formatInspect(
      'EasyCL',
      name,
      type,
      platform.name,
      this.context.released ? 'disposed' : this.context.lost && 'lost',
    );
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
    // `easycl check` overrides the option through EASYCL_CHECKED: off for Oclgrind, which finds bad accesses itself, and
    // on for a real device.
    const isChecked = (isUnderCheck() ? undefined : checked) ?? isSwitchedOn(process.env.EASYCL_CHECKED);
    this.builder = new Builder(this.context, store, this.profile, isChecked);
    this.pool = new BufferPool(this.context);
    const reportsAtExit = isSwitchedOn(process.env.EASYCL_PROFILE);
    if (profiling || reportsAtExit) this.setProfiling(true);
    if (reportsAtExit) this.profile.reportAtExit();
  }

  /** How many of this object's builds came from the cache, and how many were compiled. Each read gives a snapshot. */
  get cacheStats(): CacheStats {
    return { ...this.builder.stats };
  }

  /**
   * Builds an OpenCL C file and returns one of its kernels. The compiled program is cached, so later builds of the same
   * source are fast, in other processes too.
   *
   * @param path - A path or a `file:` URL, or several to join in order. A relative path starts at the working folder.
   * @param name - The name of the kernel function.
   * @param options - Compiler options as a string, or an object with `defines`, `includeDirs` and more.
   * @throws A {@link BuildError} if the source does not compile, or `UNKNOWN_KERNEL` if it has no such kernel.
   * @example
   * ```ts
   * const scale = cl.buildKernel('scale.cl', 'scale', { defines: { FACTOR: 3 } });
   * ```
   */
  buildKernel(path: PathLike | readonly PathLike[], name: string, options?: BuildOptions): CLKernel {
    warnOfExtraArguments('buildKernel', 3, arguments.length);
    return buildOneKernel(this, readSources(path), name, options);
  }

  /** Like {@link EasyCL.buildKernel}, but takes the OpenCL C source as a string. */
  buildKernelFromString(source: string, name: string, options?: BuildOptions): CLKernel {
    warnOfExtraArguments('buildKernelFromString', 3, arguments.length);
    return buildOneKernel(this, [sourceFromString(source)], name, options);
  }

  /**
   * A template tag that builds a kernel written inside your script. The source must have exactly one kernel.
   * Backslashes reach the compiler as written, and messages give the lines of your script.
   *
   * Interpolated values become part of the source, so each new value is a new build. Pass what changes as an argument.
   * An interpolated string is code: never interpolate untrusted text.
   *
   * @throws A {@link BuildError} if the source does not compile, or `UNKNOWN_KERNEL` if it has no kernel or several.
   * @example
   * ```ts
   * const scale = cl.kernel`kernel void scale(global float *x) { x[get_global_id(0)] *= ${0.5}; }`;
   * ```
   */
  kernel(strings: TemplateStringsArray, ...values: InlineValue[]): CLKernel {
    // eslint-disable-next-line @typescript-eslint/unbound-method -- never called: it tells where to cut the stack trace
    return buildOnlyKernel(this, inlineSources(strings, values, EasyCL.prototype.kernel));
  }

  /**
   * Builds an OpenCL C file, or several files joined in order, into a program. Use this instead of {@link
   * EasyCL.buildKernel} to get several kernels from one source. The compiled program is cached.
   *
   * @throws A {@link BuildError} if the source does not compile.
   * @example
   * ```ts
   * const program = cl.buildProgram('filters.cl');
   * const blur = program.kernel('blur');
   * ```
   */
  buildProgram(paths: PathLike | readonly PathLike[], options?: BuildOptions): CLProgram {
    warnOfExtraArguments('buildProgram', 2, arguments.length);
    return runSteps(buildSources(this, readSources(paths), options));
  }

  /** Like {@link EasyCL.buildProgram}, but takes the OpenCL C source as a string. */
  buildProgramFromString(source: string, options?: BuildOptions): CLProgram {
    warnOfExtraArguments('buildProgramFromString', 2, arguments.length);
    return runSteps(buildSources(this, [sourceFromString(source)], options));
  }

  /**
   * Like {@link EasyCL.buildProgram}, but compiles on another thread, so the event loop stays free. `options.signal`
   * cancels the build.
   */
  async buildProgramAsync(paths: PathLike | readonly PathLike[], options?: BuildOptions): Promise<CLProgram> {
    warnOfExtraArguments('buildProgramAsync', 2, arguments.length);
    return runStepsAsync(this.context, buildSources(this, readSources(paths), options), settingsOf(options).signal);
  }

  /**
   * Loads a program from the bytes that {@link CLProgram.getBinary} returned on the same device and driver.
   *
   * @throws `INVALID_BINARY` if the bytes are damaged, are a raw driver binary, or were built for another device.
   */
  buildProgramFromBinary(binary: Uint8Array): CLProgram {
    return runSteps(loadBinary(this, binary));
  }

  /**
   * Compiles a file, or several files joined in order, without linking. Pass the result to {@link EasyCL.link}.
   *
   * @throws A {@link BuildError} if the source does not compile.
   */
  compile(paths: PathLike | readonly PathLike[], options?: BuildOptions): CompiledUnit {
    warnOfExtraArguments('compile', 2, arguments.length);
    return compileUnit(this, readSources(paths), options);
  }

  /** Like {@link EasyCL.compile}, but takes the OpenCL C source as a string. */
  compileFromString(source: string, options?: BuildOptions): CompiledUnit {
    warnOfExtraArguments('compileFromString', 2, arguments.length);
    return compileUnit(this, [sourceFromString(source)], options);
  }

  /**
   * Links the results of {@link EasyCL.compile} into a program. The linked program is cached.
   *
   * @param options - Linker options, such as `-cl-fast-relaxed-math`. `-create-library` is not supported.
   * @throws A {@link BuildError} if the units do not link.
   */
  link(units: readonly CompiledUnit[], options = ''): CLProgram {
    warnOfExtraArguments('link', 2, arguments.length);
    return runSteps(linkUnits(this, units, options));
  }

  /**
   * Loads kernels that the driver itself provides. `device.builtInKernels` lists their names.
   *
   * @throws `UNKNOWN_KERNEL` if a name is not in that list, or `UNSUPPORTED` if the driver lists a kernel but lacks it.
   */
  loadBuiltInKernels(names: readonly string[]): CLProgram {
    return runSteps(loadBuiltIns(this, names));
  }

  /**
   * Loads a program that was stored in the cache under `tag`, by {@link CLProgram.tag} or by the build option `tag`.
   * The source is not needed.
   *
   * @throws `TAG_UNAVAILABLE` if the tag is missing or damaged for this device and driver, or `CACHE_UNUSABLE` if the
   * cache is off or cannot be read.
   */
  loadProgram(tag: string): CLProgram {
    return runSteps(loadTagged(this, tag));
  }

  /**
   * Keeps a kernel in this object under a name of your choice, for {@link EasyCL.getKernel}. Nothing is written to
   * disk.
   *
   * @throws `NAME_TAKEN` if the name is in use, or `WRONG_CONTEXT` if another `EasyCL` built the kernel.
   */
  storeKernel(name: string, kernel: AnyKernel): void {
    this.#ifOpen().#kernels.add(name, kernel);
  }

  /**
   * The kernel that {@link EasyCL.storeKernel} keeps under `name`.
   *
   * @throws `UNKNOWN_KERNEL` if there is none.
   */
  getKernel(name: string): CLKernel {
    return this.#ifOpen().#kernels.get(name);
  }

  /** Whether {@link EasyCL.storeKernel} keeps a kernel under `name`. */
  kernelExists(name: string): boolean {
    return this.#ifOpen().#kernels.has(name);
  }

  /**
   * Pairs your typed array or struct array with a device buffer of the same size. You move the data yourself, with
   * `copyToDevice()` and `copyToHost()`. For automatic transfers, use `array` instead.
   *
   * @example
   * ```ts
   * const x = cl.wrap(Float32Array.of(1, 2, 3));
   * x.copyToDevice();
   * ```
   */
  wrap<T extends HostArray>(host: T, options?: BufferOptions): CLWrapper<T>;
  /** Pairs raw bytes, such as an `ArrayBuffer`, with a device buffer of the same size. You move the data yourself. */
  wrap(host: RawBytes, options?: BufferOptions): CLWrapper<Uint8Array>;
  wrap(host: unknown, options?: BufferOptions): CLWrapper {
    return createWrapper(this, host, options);
  }

  /**
   * Creates an array of `length` zeros that both your script and kernels can use. Its data moves between the host and
   * the device automatically, and only when needed.
   *
   * @example
   * ```ts
   * const x = cl.array(Float32Array, 1000);
   * kernel.out(x).run1d(x.length);
   * console.log(x.get(0));
   * ```
   */
  array<T extends TypedArray>(type: TypedArrayType<T>, length: number, options?: BufferOptions): CLArray<T>;
  /** Creates an array of `length` zeroed structs, whose data moves between the host and the device automatically. */
  array<F extends Fields>(type: Struct<F>, length: number, options?: BufferOptions): CLArray<StructArray<F>>;
  /** Creates a `float` array from a copy of `values`. Its data moves between the host and the device automatically. */
  array(values: readonly number[], options?: BufferOptions): CLArray<Float32Array>;
  /** Creates an array of the given type from a copy of `values`, as in `cl.array(Int32Array, [1, 2, 3])`. */
  array<T extends TypedArray>(
    type: TypedArrayType<T>,
    values: readonly ElementInput<T>[],
    options?: BufferOptions,
  ): CLArray<T>;
  /** Creates an array of structs from plain objects, which are copied. */
  array<F extends Fields>(
    type: Struct<F>,
    values: readonly StructInput<F>[],
    options?: BufferOptions,
  ): CLArray<StructArray<F>>;
  /** Creates an array from a copy of a typed array or a struct array, with the same element type. */
  array<T extends HostArray>(values: T, options?: BufferOptions): CLArray<T>;
  array(from: unknown, second?: unknown, third?: BufferOptions): CLArray {
    return createArray(this, from, second, third);
  }

  /** Creates an array of `length` zeros of type `float`. Short for `array(Float32Array, length)`. */
  arrayFloat(length: number, options?: BufferOptions): CLArray<Float32Array> {
    return this.array(Float32Array, length, options);
  }

  /** Creates an array of `length` zeros of type `int`. Short for `array(Int32Array, length)`. */
  arrayInt(length: number, options?: BufferOptions): CLArray<Int32Array> {
    return this.array(Int32Array, length, options);
  }

  /** Creates a device buffer of `length` zeros, with no copy on the host. Use it for data that mostly kernels touch. */
  buffer<T extends TypedArray>(type: TypedArrayType<T>, length: number, options?: BufferOptions): CLBuffer<T>;
  /** Creates a device buffer of `length` zeroed structs, with no copy on the host. */
  buffer<F extends Fields>(type: Struct<F>, length: number, options?: BufferOptions): CLBuffer<StructArray<F>>;
  buffer(type: unknown, length: number, options?: BufferOptions): CLBuffer {
    return createBuffer(this, type, length, options);
  }

  /**
   * Like `wrap`, but also allocates the host array, of `length` zeros. Its memory is page-aligned and registered with
   * the driver ("pinned"), which can make copies faster.
   */
  pinned<T extends TypedArray>(type: TypedArrayType<T>, length: number, options?: BufferOptions): CLWrapper<T>;
  /** Creates a wrapper around a new host array of `length` zeroed structs, in pinned memory. */
  pinned<F extends Fields>(type: Struct<F>, length: number, options?: BufferOptions): CLWrapper<StructArray<F>>;
  pinned(type: unknown, length: number, options?: BufferOptions): CLWrapper {
    return createPinned(this, type, length, options);
  }

  /**
   * Makes a buffer from a `cl_mem` that another library created in {@link EasyCL.getContext}. The buffer holds its own
   * reference to the `cl_mem`. A handle that is not a live `cl_mem` can crash the process.
   *
   * @throws `WRONG_CONTEXT` if the `cl_mem` belongs to another context.
   */
  importBuffer<T extends TypedArray>(handle: bigint, type: TypedArrayType<T>): CLBuffer<T>;
  /** Makes a buffer of structs from a live `cl_mem` that another library created in {@link EasyCL.getContext}. */
  importBuffer<F extends Fields>(handle: bigint, type: Struct<F>): CLBuffer<StructArray<F>>;
  importBuffer(handle: bigint, type: unknown): CLBuffer {
    return importBuffer(this, handle, type);
  }

  /**
   * Creates a 1D, 2D or 3D image on the device, filled with `pixels` or else with zeros.
   *
   * @throws `UNSUPPORTED` if the device has no images.
   * @example
   * ```ts
   * const image = cl.image({ width: 640, height: 480, format: 'rgba-unorm8' }, pixels);
   * ```
   */
  image<F extends ImageFormat = 'rgba-unorm8'>(
    options: ImageOptions<F>,
    pixels?: ArrayLike<number> | RawBytes,
  ): CLImage<PixelsOf<F>> {
    return new CLImage(this, options, pixels);
  }

  /**
   * Creates a value for a `sampler_t` parameter, which says how a kernel reads an image between and beyond its pixels.
   */
  sampler(options: SamplerOptions = {}): CLSampler {
    return new CLSampler(this, options);
  }

  /**
   * Creates another command queue. Work on different queues may overlap. Pass the queue as the `queue` option of a
   * launch or a transfer.
   *
   * @throws `UNSUPPORTED` if `outOfOrder` is set and the device has no such queues.
   */
  newQueue(options: QueueOptions = {}): CLQueue {
    return newQueue(this, options);
  }

  /**
   * Splits the device into sub-devices, and returns a new `EasyCL` for each. They use this object's cache, and are
   * disposed with it. They cannot share buffers.
   *
   * @param computeUnits - The number of compute units in each sub-device, such as `[2, 6]`.
   * @throws `UNSUPPORTED` if the device cannot be split, or `LIMIT_EXCEEDED` if it has too few compute units.
   */
  partition(computeUnits: readonly number[]): EasyCL[] {
    const cache = this.builder.store?.backend ?? false;
    const { timeout } = this.context;
    return partition(
      this,
      computeUnits,
      (device) => new EasyCL(device, { cache, checked: this.builder.isChecked, ...(timeout && { timeout }) }),
    );
  }

  /** The raw `cl_context` handle, for other OpenCL libraries. Do not release it: `dispose()` does that. */
  getContext(): bigint {
    return BigInt(this.#ifOpen().context.handle);
  }

  /**
   * The address of an OpenCL extension function, to call through koffi. Undefined if the driver has no such function.
   */
  getExtensionFunction(name: string): bigint | undefined {
    return extensionFunction(this.#ifOpen().device, name);
  }

  /** Lets the driver free its compiler's memory. A later build loads the compiler again. */
  unloadCompiler(): void {
    unloadCompiler(this.#ifOpen().device);
  }

  /**
   * Starts or stops recording builds, transfers and launches in {@link EasyCL.profile}.
   *
   * @example
   * ```ts
   * cl.setProfiling(true);
   * kernel.inout(x).run1d(x.length);
   * cl.dumpProfiling();
   * ```
   */
  setProfiling(
    on: boolean,
    options: {
      /** The most events that the profile's timeline holds. The default is 100,000. */
      readonly keep?: number;
    } = {},
  ): void {
    this.profile.setEnabled(on, options);
  }

  /** Prints a summary of {@link EasyCL.profile} to the console, as tables. */
  dumpProfiling(options?: SummaryOptions): void {
    console.log(this.profile.format(options));
  }

  /** Resolves when the work queued so far, on all queues, is done. Unlike {@link EasyCL.finish}, it does not block. */
  finishAsync(): Promise<void> {
    return finishAsync(this);
  }

  /** Blocks until the work on all queues is done. */
  finish(): void {
    this.context.finish();
  }

  /**
   * Waits for queued work, and then frees every program, kernel, buffer and queue that this object created. Using any
   * of them afterwards throws `DISPOSED`. A second call does nothing.
   */
  dispose(): void {
    this.context.dispose();
  }

  /** Calls `dispose()`, for a `using` declaration. */
  [Symbol.dispose](): void {
    this.dispose();
  }

  #ifOpen(): this {
    this.context.assertOpen();
    return this;
  }
}

/** @internal */
export function checkEasyCL(where: string, cl: unknown): EasyCL {
  if (cl instanceof EasyCL) return cl;
  throw invalid(`${where}: the first argument`, 'an EasyCL', cl);
}
