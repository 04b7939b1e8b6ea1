import { KERNEL, PROGRAM, STATUS } from '../constants';
import { getWord, type ProgramHandle, words } from '../handles';
import { Info } from '../info';
import { addressOf } from '../library';
import { intercept } from './intercept';
import { readMemory } from './readMemory';
import { contexts, objects } from './RemoteContext';

/** The server's own binary is the file `program.bc` inside the client's. */
const hasCode = ({ buffer, byteOffset, length }: Uint8Array): boolean =>
  Buffer.from(buffer, byteOffset, length).includes('/program.bc');

/** Tested: the driver leaves the server's code out of a linked program's binary, and crashes when it builds such a binary. */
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

/** Tested: the driver reports no `reqd_work_group_size`, and takes a launch that its server refuses for one that ran. */
export function reportRequiredSizes(): void {
  intercept('clGetKernelWorkGroupInfo', (driver) => (kernel, device, property, size, value, sizeOut) => {
    if (property === KERNEL.COMPILE_WORK_GROUP_SIZE && value && objects.has(kernel)) {
      const attributes = new Info('clGetKernelInfo', [kernel]).text(KERNEL.ATTRIBUTES);
      const required = /reqd_work_group_size\(([^()]*)\)/.exec(attributes)?.[1]!.split(',').map(Number);
      // `Info` shares its `sizeOut` between queries, so the driver is asked last.
      const status = driver(kernel, device, property, size, value, sizeOut);
      if (status === 0) (value as Uint32Array).set(words(required ?? [0, 0, 0]));
      return status;
    }
    return driver(kernel, device, property, size, value, sizeOut);
  });
}
