import type { Argument } from '../easycl/arguments/Argument';
import type { DeviceKernel } from '../easycl/launch/DeviceKernel';
import { StagedArray } from '../easycl/launch/StagedArray';
import { EasyCLError } from '../errors/EasyCLError';

const overlap = (a: ArrayBufferView, b: ArrayBufferView): boolean =>
  a.buffer === b.buffer && a.byteOffset < b.byteOffset + b.byteLength && b.byteOffset < a.byteOffset + a.byteLength;

/**
 * A `StagedArray` for each argument that is a host array. Throws for outputs that overlap, and for buffers, images and
 * samplers, which live on one device.
 */
export function stageHostArrays({ slots }: DeviceKernel, args: readonly Argument[]): (StagedArray | undefined)[] {
  const outputs: ArrayBufferView[] = [];
  return args.map((argument, index) => {
    const { where } = slots[index]!;
    if (argument.kind === 'buffer' || argument.kind === 'object') throw deviceObjectError(where);
    if (argument.kind !== 'host') return undefined;
    const array = new StagedArray(argument, index);
    if (argument.direction === 'in') return array;
    if (outputs.some((other) => overlap(other, array.bytes)))
      throw new EasyCLError('UNSUPPORTED', `${where}: overlaps another output. Give a group's launch separate ones.`);
    outputs.push(array.bytes);
    return array;
  });
}

function deviceObjectError(where: string): EasyCLError {
  const advice = 'Pass a host array, such as array.read(), or run the kernel on one of group.members.';
  return new EasyCLError(
    'UNSUPPORTED',
    `${where}: a group takes no buffers, images or samplers, which live on one device. ${advice}`,
  );
}
