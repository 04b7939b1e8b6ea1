import { MemoryCache } from '../cache/MemoryCache';
import { waitUntilUsable } from '../commands/Call';
import { writing } from '../commands/tracker';
import { chooseDevice, type DeviceQuery, pickDevice } from '../easycl/chooseDevice';
import type { CLKernel } from '../easycl/CLProgram';
import { EasyCL, type EasyCLOptions } from '../easycl/EasyCL';
import { DeviceKernel } from '../easycl/launch/DeviceKernel';
import { warnOfExtra } from '../easycl/openProgram';
import { checkOptions, invalid } from '../errors/checks';
import { disposedError, EasyCLError } from '../errors/EasyCLError';
import { INSPECT, shown } from '../errors/inspect';
import type { DeviceInfo } from '../opencl/devices';
import type { BuildOptions } from '../source/preprocess/options';
import type { PathLike } from '../source/text/files';
import type { Member } from './DeviceWorker';
import { GroupKernel } from './GroupKernel';
import { withCopyForPieces } from './MemberKernel';

/** For the members that the group opens. */
export type DeviceGroupOptions = Omit<EasyCLOptions, 'device'>;

function devicesOf(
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

/** All that the division of a launch rests on. */
function readingOf({ executable, name }: CLKernel): string {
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

/** Several devices, of one platform or more, that run one launch together. */
export class DeviceGroup implements Disposable {
  /** @internal The bundler renames a class that refers to itself. */
  static readonly name: string = 'DeviceGroup';
  /** An `EasyCL` for each device. */
  readonly members: readonly EasyCL[];
  readonly #members: readonly Member[];
  readonly #opened: readonly EasyCL[];
  /** Each launch declares that it writes this array, so the group's launches run one after another. */
  readonly #turn: unknown[] = [];
  #isDisposed = false;

  /**
   * By default, every device of the default device's platform. An `EasyCL` in the list, such as one from `partition`, is used as
   * it is and stays yours to dispose.
   */
  static create(
    devices?: readonly (DeviceInfo | EasyCL)[] | DeviceQuery,
    options: DeviceGroupOptions = {},
  ): DeviceGroup {
    checkOptions('DeviceGroup.create', options, ['cache', 'profiling', 'timeout', 'checked']);
    // Devices of one kind share a build through the cache, so they get one in any case.
    const cache = options.cache === false ? new MemoryCache() : options.cache;
    const opened: EasyCL[] = [];
    const open = (device: DeviceInfo): EasyCL => opened[opened.push(EasyCL.create({ ...options, cache, device })) - 1]!;
    try {
      return new DeviceGroup(
        devicesOf(devices).map((each) => (each instanceof EasyCL ? each : open(each))),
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
    this.#members = members.map((cl) => ({ cl, queues: [1, 2].map((lane) => cl.newQueue({ name: `group ${lane}` })) }));
    this.#opened = opened;
  }

  /** Builds a file for every device, once for each kind. */
  buildKernel(path: PathLike | readonly PathLike[], name: string, options?: BuildOptions): GroupKernel {
    warnOfExtra('buildKernel', 3, arguments.length);
    return this.#build((cl) => cl.buildKernel(path, name, options));
  }

  buildKernelFromString(source: string, name: string, options?: BuildOptions): GroupKernel {
    warnOfExtra('buildKernelFromString', 3, arguments.length);
    return this.#build((cl) => cl.buildKernelFromString(source, name, options));
  }

  /** Waits for its launches, and frees the members that it opened. */
  dispose(): void {
    waitUntilUsable([writing(this.#turn)]);
    this.#isDisposed = true;
    for (const queue of this.#members.flatMap(({ queues }) => queues)) queue.dispose();
    for (const cl of this.#opened) cl.dispose();
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal */
  [INSPECT](): string {
    return shown('DeviceGroup', ...this.members.map(({ device }) => device.name), this.#isDisposed && 'disposed');
  }

  #build(build: (cl: EasyCL) => CLKernel): GroupKernel {
    if (this.#isDisposed) throw disposedError('This DeviceGroup');
    const usable = this.#members.filter(({ cl }) => !cl.context.isLost());
    if (usable.length === 0) throw this.members[0]!.context.lost!;
    const kernels: CLKernel[] = [];
    try {
      for (const member of usable) kernels.push(build(member.cl));
      const other = kernels.findIndex((kernel) => readingOf(kernel) !== readingOf(kernels[0]!));
      if (other < 0)
        return new GroupKernel(
          usable.map((member, at) => withCopyForPieces(member, kernels[at]!)),
          this.#turn,
        );
      const names = [0, other].map((at) => usable[at]!.cl.device.name).join(' and ');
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
