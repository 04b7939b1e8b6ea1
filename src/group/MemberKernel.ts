import type { CLKernel } from '../easycl/CLProgram';
import { DeviceKernel } from '../easycl/launch/DeviceKernel';
import type { Member } from './DeviceWorker';

/** A kernel as one member has built it. */
export interface MemberKernel {
  readonly member: Member;
  readonly built: CLKernel;
  /** Its copy for pieces, and the arguments that may be slices. Or why it has none, as the end of the sentence "It ...". */
  readonly copy: { readonly kernel: DeviceKernel; readonly sliced: readonly number[] } | string;
}

/** Builds the kernel's copy for pieces. A kernel that runs checked needs a checked one too. */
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

/** All members run the copy, or else all run the kernel as it was written, on whole arrays. */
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
