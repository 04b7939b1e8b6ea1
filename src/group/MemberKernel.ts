import type { CLKernel } from '../easycl/CLProgram';
import { DeviceKernel } from '../easycl/launch/DeviceKernel';
import type { Member } from './DeviceWorker';

/** A kernel, as built on one device of a group. */
export interface MemberKernel {
  readonly member: Member;
  readonly built: CLKernel;
  /**
   * The kernel rewritten to run in pieces, and the indexes of the arguments that may be slices. If it could not be
   * rewritten, this is the reason, worded to complete the sentence "It ...".
   */
  readonly copy: { readonly kernel: DeviceKernel; readonly sliced: readonly number[] } | string;
}

/** Builds the copy of a kernel that is rewritten to run in pieces. For checked runs, it builds a checked copy too. */
export function withCopyForPieces(member: Member, built: CLKernel): MemberKernel {
  const { program, executable, name } = built;
  const isChecked = typeof executable.copies.checked.get(name) === 'object';
  program.addCopy(executable, name, 'pieces');
  const copy = executable.copies.pieces.get(name)!;
  if (typeof copy === 'string') return { member, built, copy };
  if (isChecked) program.addCopy(executable, name, 'checkedPieces');
  const checkedCopy = executable.copies.checkedPieces.get(name);
  if (typeof checkedCopy === 'string') return { member, built, copy: checkedCopy };
  const kernel = DeviceKernel.of(executable, name).forPieces(copy, checkedCopy);
  return { member, built, copy: { kernel, sliced: copy.sliced } };
}

/**
 * The kernel that each member runs: the rewritten copy if all members have one, or else the original, on whole arrays.
 */
export function kernelsToRun(all: readonly MemberKernel[]): {
  kernels: DeviceKernel[];
  sliced: readonly number[] | string;
} {
  const copies = all.map(({ copy }) => copy);
  if (copies.every((copy) => typeof copy === 'object'))
    return { kernels: copies.map(({ kernel }) => kernel), sliced: copies[0]!.sliced };
  const kernels = all.map(({ built }) => DeviceKernel.of(built.executable, built.name));
  return { kernels, sliced: copies.find((copy) => typeof copy === 'string')! };
}
