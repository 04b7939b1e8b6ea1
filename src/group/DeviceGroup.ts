// This folder runs one launch over several devices. The launch is cut along one axis into equal steps, which must be
// proved independent. A piece is one or more adjacent steps that go to a device together, and a slice is the part of an
// array that a piece reads or writes.
//
// `GroupKernel` takes the arguments, and `GroupLaunch` runs the launch: `divide` cuts it, `Schedule` decides which
// device gets the next piece, and each device's `DeviceWorker` uploads, launches and downloads it.

import { MemoryCache } from '../cache/MemoryCache';
import { waitUntilUsable } from '../commands/Call';
import { hostWrite } from '../commands/tracker';
import { chooseDevice, type DeviceQuery, pickDevice } from '../easycl/chooseDevice';
import type { CLKernel } from '../easycl/CLProgram';
import { EasyCL, type EasyCLOptions } from '../easycl/EasyCL';
import { DeviceKernel } from '../easycl/launch/DeviceKernel';
import { warnOfExtraArguments } from '../easycl/openProgram';
import { checkOptions, invalid } from '../errors/checks';
import { disposedError, EasyCLError } from '../errors/EasyCLError';
import { INSPECT, formatInspect } from '../errors/inspect';
import type { DeviceInfo } from '../opencl/devices';
import type { BuildOptions } from '../source/preprocess/options';
import type { PathLike } from '../source/text/files';
import type { Member } from './DeviceWorker';
import { GroupKernel } from './GroupKernel';
import { withCopyForPieces } from './MemberKernel';

/** Options for the `EasyCL`s that a `DeviceGroup` opens. They do not apply to an `EasyCL` that you pass in. */
export type DeviceGroupOptions = Omit<EasyCLOptions, 'device'>;

function resolveDevices(
  choice: readonly (DeviceInfo | EasyCL)[] | DeviceQuery | undefined,
): readonly (DeviceInfo | EasyCL)[] {
  if (choice === undefined) return EasyCL.devices({ platform: chooseDevice(undefined).platform.index });
  if (!Array.isArray(choice)) {
    const found = EasyCL.devices(choice as DeviceQuery);
    return found.length > 0 ? found : [pickDevice("the group's query", () => undefined)];
  }
  const isDevice = (each: unknown): boolean =>
    each instanceof EasyCL || typeof (each as DeviceInfo | null)?.id === 'number';
  if (choice.length > 0 && choice.every(isDevice)) return choice as (DeviceInfo | EasyCL)[];
  throw invalid(
    'DeviceGroup.create: the devices',
    'a query, or at least one device from EasyCL.devices() or EasyCL',
    choice,
  );
}

/** Everything that `divide` reads from a kernel's analysis, as text. It must be equal on all of a group's devices. */
function analysisKey({ executable, name }: CLKernel): string {
  const { parameters, summary } = DeviceKernel.of(executable, name).description;
  const { terms, accesses, readElsewhere, writtenElsewhere } = summary.indexes ?? {};
  const uses = parameters.map(({ kind, type, size, mayRead, mayWrite }) => [kind, type, size, mayRead, mayWrite]);
  const places = accesses?.map(({ parameter, writes, offset, bytes, when }) => [
    parameter,
    writes,
    offset,
    bytes,
    when,
  ]);
  return JSON.stringify([
    uses,
    summary.seesPieces,
    !summary.seesGroups,
    terms,
    places,
    readElsewhere,
    writtenElsewhere,
  ]);
}

/**
 * Several devices, of one platform or more, that run one launch together. Each device gets only the parts of the arrays
 * that it needs, so the arrays may be larger than its memory.
 *
 * @example
 * ```ts
 * const group = DeviceGroup.create();
 * const square = group.buildKernel('square.cl', 'square');
 * square.in(x).out(y).run1d(x.length);
 * group.dispose();
 * ```
 */
export class DeviceGroup implements Disposable {
  /** @internal The bundler renames a class that refers to itself. */
  static readonly name: string = 'DeviceGroup';
  /** An `EasyCL` for each device, in the order in which the devices were given. */
  readonly members: readonly EasyCL[];
  readonly #members: readonly Member[];
  readonly #opened: readonly EasyCL[];
  /** An empty array that every launch declares as written, so the tracker runs the group's launches in order. */
  readonly #launchLock: unknown[] = [];
  #isDisposed = false;

  /**
   * Opens a group of devices.
   *
   * @param devices - Devices from `EasyCL.devices()`, `EasyCL`s of your own, or a query such as `{ type: 'gpu' }`. The
   * default is every device of the default device's platform. An `EasyCL` that you pass is used as it is, and stays
   * yours to dispose.
   * @throws `EasyCLError` if the list is empty or no device matches the query.
   */
  static create(
    devices?: readonly (DeviceInfo | EasyCL)[] | DeviceQuery,
    options: DeviceGroupOptions = {},
  ): DeviceGroup {
    checkOptions('DeviceGroup.create', options, ['cache', 'profiling', 'timeout', 'checked']);
    // Identical devices share a build through the cache, so even `cache: false` gets one, in memory.
    const cache = options.cache === false ? new MemoryCache() : options.cache;
    const opened: EasyCL[] = [];
    const open = (device: DeviceInfo): EasyCL => {
      const cl = EasyCL.create({ ...options, cache, device });
      opened.push(cl);
      return cl;
    };
    try {
      return new DeviceGroup(
        resolveDevices(devices).map((each) => (each instanceof EasyCL ? each : open(each))),
        opened,
      );
    } catch (error) {
      for (const cl of opened) cl.dispose();
      throw error;
    }
  }

  private constructor(members: readonly EasyCL[], opened: readonly EasyCL[]) {
    if (!opened) throw new EasyCLError('INVALID_VALUE', 'Make a DeviceGroup with DeviceGroup.create(), not with new.');
    this.members = Object.freeze(members);
    this.#members = members.map((cl) => ({ cl, queues: [1, 2].map((n) => cl.newQueue({ name: `group ${n}` })) }));
    this.#opened = opened;
  }

  /**
   * Builds a file, or several joined in order, for every device, and gives one of its kernels. Identical devices share
   * one build.
   *
   * @throws `BuildError` if the source does not compile, and `EasyCLError` (`UNSUPPORTED`) if the kernel's parameters
   * or array indexes differ between the devices.
   */
  buildKernel(path: PathLike | readonly PathLike[], name: string, options?: BuildOptions): GroupKernel {
    warnOfExtraArguments('buildKernel', 3, arguments.length);
    return this.#build((cl) => cl.buildKernel(path, name, options));
  }

  /** Like {@link DeviceGroup.buildKernel}, for OpenCL C source in a string. */
  buildKernelFromString(source: string, name: string, options?: BuildOptions): GroupKernel {
    warnOfExtraArguments('buildKernelFromString', 3, arguments.length);
    return this.#build((cl) => cl.buildKernelFromString(source, name, options));
  }

  /**
   * Waits for the group's launches, and frees the `EasyCL`s that the group opened. Those that you passed in stay open.
   */
  dispose(): void {
    waitUntilUsable([hostWrite(this.#launchLock)]);
    this.#isDisposed = true;
    for (const queue of this.#members.flatMap(({ queues }) => queues)) queue.dispose();
    for (const cl of this.#opened) cl.dispose();
  }

  /** Calls `dispose`, for a `using` declaration. */
  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal */
  [INSPECT](): string {
    return formatInspect(
      'DeviceGroup',
      ...this.members.map(({ device }) => device.name),
      this.#isDisposed && 'disposed',
    );
  }

  #build(build: (cl: EasyCL) => CLKernel): GroupKernel {
    if (this.#isDisposed) throw disposedError('This DeviceGroup');
    const usable = this.#members.filter(({ cl }) => !cl.context.isLost());
    if (usable.length === 0) throw this.members[0]!.context.lost!;
    const kernels: CLKernel[] = [];
    try {
      for (const member of usable) kernels.push(build(member.cl));
      const differing = kernels.findIndex((kernel) => analysisKey(kernel) !== analysisKey(kernels[0]!));
      if (differing < 0) {
        const builds = usable.map((member, at) => withCopyForPieces(member, kernels[at]!));
        return new GroupKernel(builds, this.#launchLock);
      }
      const names = [0, differing].map((at) => usable[at]!.cl.device.name).join(' and ');
      const advice =
        "Take the conditions on drivers' macros out of its parameters and indexes, or group devices of one kind.";
      throw new EasyCLError(
        'UNSUPPORTED',
        `${kernels[0]!.name} compiles to different parameters or indexes on ${names}. ${advice}`,
      );
    } catch (error) {
      for (const kernel of kernels) kernel.dispose();
      throw error;
    }
  }
}
