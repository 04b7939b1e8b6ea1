import { KERNEL, PROGRAM, STATUS } from '../constants';
import { getWord, type ProgramHandle, words } from '../handles';
import { Info } from '../info';
import { addressOf } from '../library';
import { intercept } from './intercept';
import { readMemory } from './readMemory';
import { contexts, objects } from './RemoteContext';

/** Whether a binary holds the server's code, which is an embedded file named `program.bc`. */
const hasCode = ({ buffer, byteOffset, length }: Uint8Array): boolean =>
  Buffer.from(buffer, byteOffset, length).includes('/program.bc');

/**
 * Reports a binary without code as empty, and refuses to load one. Tested: the driver leaves the server's code out of a
 * linked program's binary, and crashes when it builds such a binary.
 */
export function hideEmptyBinaries(): void {
  intercept('clGetProgramInfo', (driver) => (program, property, size, value, sizeOut) => {
    const status = driver(program, property, size, value, sizeOut);
    if (status !== 0 || property !== PROGRAM.BINARY_SIZES || !value || !objects.has(program)) return status;
    const binary = new Uint8Array(getWord(value as Uint32Array));
    if (binary.length === 0) return 0;
    const target = words([addressOf(binary)]);
    const readStatus = driver(program, PROGRAM.BINARIES, target.byteLength, target, null);
    if (!hasCode(binary)) (value as Uint32Array).set(words([0]));
    return readStatus;
  });

  intercept('clCreateProgramWithBinary', (driver) => (context, count, devices, lengths, binaries, statuses, status) => {
    const isUsable =
      !contexts.has(context) || hasCode(readMemory(getWord(binaries as Uint32Array), getWord(lengths as Uint32Array)));
    if (isUsable) return driver(context, count, devices, lengths, binaries, statuses, status);
    (status as Int32Array)[0] = STATUS.INVALID_BINARY;
    return 0 as ProgramHandle;
  });
}

/**
 * Reports a kernel's `reqd_work_group_size` from its attributes. Tested: the driver does not report that size, and when
 * the server refuses a launch with another size, the driver reports that the launch ran.
 */
export function reportRequiredSizes(): void {
  intercept('clGetKernelWorkGroupInfo', (driver) => (kernel, device, property, size, value, sizeOut) => {
    if (property === KERNEL.COMPILE_WORK_GROUP_SIZE && value && objects.has(kernel)) {
      const attributes = new Info('clGetKernelInfo', [kernel]).text(KERNEL.ATTRIBUTES);
      const required = /reqd_work_group_size\(([^()]*)\)/.exec(attributes)?.[1]!.split(',').map(Number);
      // The caller's `sizeOut` is the array that the `Info` query above also wrote to, so this query must come last.
      const status = driver(kernel, device, property, size, value, sizeOut);
      if (status === 0) (value as Uint32Array).set(words(required ?? [0, 0, 0]));
      return status;
    }
    return driver(kernel, device, property, size, value, sizeOut);
  });
}
