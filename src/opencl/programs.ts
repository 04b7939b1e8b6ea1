import { api } from './api';
import { slowDriverCall } from './buildThread';
import { PROGRAM } from './constants';
import type { DriverContext } from './DriverContext';
import { getWord, type ProgramHandle, words } from './handles';
import { Info } from './info';
import { addressOf } from './library';
import type { Steps } from './slowCalls';
import { check, create } from './status';

export function programFromSource(context: DriverContext, source: string): ProgramHandle {
  return create('clCreateProgramWithSource', (status) =>
    api.clCreateProgramWithSource(context.handle, 1, [source], null, status),
  );
}

/** `binary` must have passed its checksum: PoCL crashes on a truncated one. */
export function programFromBinary(context: DriverContext, binary: Uint8Array): ProgramHandle {
  const devices = words([context.deviceHandle]);
  return create('clCreateProgramWithBinary', (status) => {
    const binaries = words([addressOf(binary)]);
    return api.clCreateProgramWithBinary(context.handle, 1, devices, words([binary.length]), binaries, null, status);
  });
}

export function programFromBuiltIns(context: DriverContext, names: readonly string[]): ProgramHandle {
  return create('clCreateProgramWithBuiltInKernels', (status) =>
    api.clCreateProgramWithBuiltInKernels(context.handle, 1, words([context.deviceHandle]), names.join(';'), status),
  );
}

export function buildLogOf(context: DriverContext, program: ProgramHandle): string {
  return new Info('clGetProgramBuildInfo', [program, context.deviceHandle]).text(PROGRAM.BUILD_LOG);
}

export function kernelNamesOf(program: ProgramHandle): string[] {
  return new Info('clGetProgramInfo', [program]).text(PROGRAM.KERNEL_NAMES).split(';').filter(Boolean);
}

/** The program's binary, which is empty if the driver has none to give. */
export function* binaryOf(program: ProgramHandle): Steps<Uint8Array> {
  // Retained, because the program's context may be disposed while the build thread works on the program.
  check('clRetainProgram', api.clRetainProgram(program));
  try {
    // This query is slow, because PoCL generates machine code when it is asked for the size.
    const size = new Uint32Array(new SharedArrayBuffer(8));
    check('clGetProgramInfo', yield* slowDriverCall('clGetProgramInfo', program, PROGRAM.BINARY_SIZES, 8, size, null));
    const binary = new Uint8Array(getWord(size));
    if (binary.length === 0) return binary;
    const target = words([addressOf(binary)]);
    check('clGetProgramInfo', api.clGetProgramInfo(program, PROGRAM.BINARIES, target.byteLength, target, null));
    return binary;
  } finally {
    api.clReleaseProgram(program);
  }
}

/** Runs the steps `use`, and releases `program` if they throw. */
export function* releasingOnFailure<T>(program: ProgramHandle, use: Steps<T>): Steps<T> {
  try {
    return yield* use;
  } catch (error) {
    api.clReleaseProgram(program);
    throw error;
  }
}
