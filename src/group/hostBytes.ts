import type { Argument, HostArgument } from '../easycl/arguments/Argument';
import type { DeviceKernel } from '../easycl/launch/DeviceKernel';
import { readHostArray } from '../easycl/launch/HostArrays';
import { EasyCLError } from '../errors/EasyCLError';
import { uint8ViewOf } from '../layout/bytes';
import { hostDataOf } from '../layout/elements';

/** A host array as a group's launch sees it. */
export interface HostBytes {
  readonly bytes: Uint8Array;
  /** For a plain array that takes results: puts `bytes` into it. */
  readonly copyBack: (() => void) | undefined;
  /** Throws if it has been transferred. */
  checkPresent(): void;
}

function read(argument: HostArgument, index: number): HostBytes {
  const { slot, value, direction } = argument;
  const { bytes, copyBack } = readHostArray(argument, index);
  return {
    bytes: uint8ViewOf(bytes),
    copyBack: direction === 'in' ? undefined : copyBack,
    checkPresent: () => void hostDataOf(slot.where, value),
  };
}

const overlap = (a: Uint8Array, b: Uint8Array): boolean =>
  a.buffer === b.buffer && a.byteOffset < b.byteOffset + b.length && b.byteOffset < a.byteOffset + a.length;

/** The bytes of each argument that is a host array. What lives on one device is refused. */
export function hostBytesOf({ slots }: DeviceKernel, args: readonly Argument[]): (HostBytes | undefined)[] {
  const outputs: Uint8Array[] = [];
  return args.map((argument, index) => {
    const { where } = slots[index]!;
    if (argument.kind === 'buffer' || argument.kind === 'object') throw residentError(where);
    if (argument.kind !== 'host') return undefined;
    const array = read(argument, index);
    if (argument.direction === 'in') return array;
    if (outputs.some((other) => overlap(other, array.bytes)))
      throw new EasyCLError('UNSUPPORTED', `${where}: overlaps another output. Give a group's launch separate ones.`);
    outputs.push(array.bytes);
    return array;
  });
}

function residentError(where: string): EasyCLError {
  const advice = 'Pass a host array, such as array.read(), or run the kernel on one of group.members.';
  return new EasyCLError(
    'UNSUPPORTED',
    `${where}: a group takes no buffers, images or samplers, which live on one device. ${advice}`,
  );
}
