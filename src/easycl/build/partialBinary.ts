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

/** With fewer kernels to leave out, a second build costs about what it saves. */
const MIN_OMITTED = 4;

/** Whether a binary of one kernel is worth having on this device, and can stand in for the program. */
export function allowsPartialBinary({ device }: Context, flags: string): boolean {
  // From OpenCL C 2.0, kernels can share variables, and so must come from one program.
  return quirksOf(device).binaryCompilesEveryKernel && !/-cl-std=(?!CL1\.)/i.test(flags);
}

/**
 * Builds the program's source again, with as few kernels besides `kernel` as it can. Undefined if that saves little,
 * or does not work.
 */
export function* partialBinary(
  { context, description }: Executable,
  kernel: string,
  frontEnd: FrontEnd,
): Steps<{ description: ProgramDescription; binary: Uint8Array } | undefined> {
  const wanted = description.kernels.find(({ name }) => name === kernel);
  // A kernel that the driver renamed has a macro of the driver's on its name.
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
