// On some drivers, such as PoCL, getting a program's binary compiles every kernel to machine code. When the user wants
// one kernel of a large program, it is cheaper to cache a second build from which the other kernels are left out.

import type { Context } from '../../commands/Context';
import { api } from '../../opencl/api';
import type { ProgramHandle } from '../../opencl/handles';
import { binaryOf, kernelNamesOf } from '../../opencl/programs';
import { quirksOf } from '../../opencl/quirks';
import type { Steps } from '../../opencl/slowCalls';
import { DriverError } from '../../opencl/status';
import { BuildError } from './BuildError';
import type { Executable, ProgramDescription } from './Executable';
import type { FrontEnd } from './FrontEnd';

/** If fewer kernels than this can be left out, the second build costs about as much as it saves. */
const MIN_OMITTED = 4;

/** Whether a one-kernel binary saves time on this device, and is safe with these options. */
export function allowsPartialBinary({ device }: Context, flags: string): boolean {
  // From OpenCL C 2.0 on, kernels can share program-scope variables, so they must all come from the same binary.
  return quirksOf(device).binaryCompilesEveryKernel && !/-cl-std=(?!CL1\.)/i.test(flags);
}

/**
 * Builds the program's source again, leaving out as many kernels besides `kernel` as possible. Returns undefined if
 * that would save little, or if it fails.
 */
export function* partialBinary(
  { context, description }: Executable,
  kernel: string,
  frontEnd: FrontEnd,
): Steps<{ description: ProgramDescription; binary: Uint8Array } | undefined> {
  const wanted = description.kernels.find(({ name }) => name === kernel);
  // Kernels are left out by defining their names as macros. The name of a kernel that the driver renamed is a macro already.
  const others = description.kernels.filter((each) => each !== wanted && !each.symbol).map(({ name }) => name);
  if (!wanted || others.length < MIN_OMITTED) return undefined;
  const omission = frontEnd.omit(others);
  if (!omission || omission.count < MIN_OMITTED) return undefined;
  let handle: ProgramHandle | undefined;
  try {
    ({ handle } = yield* frontEnd.unit.compile(context, 'clBuildProgram', { opening: omission.macros }));
    if (!kernelNamesOf(handle).includes(wanted.symbol ?? kernel)) return undefined;
    const allKernelNames = description.kernels.map(({ name }) => name);
    return {
      description: { ...description, kernels: [wanted], allKernelNames },
      binary: yield* binaryOf(handle),
    };
  } catch (error) {
    if (error instanceof BuildError || error instanceof DriverError) return undefined;
    throw error;
  } finally {
    if (handle) api.clReleaseProgram(handle);
  }
}
