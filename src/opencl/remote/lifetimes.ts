import { api } from '../api';
import { KERNEL, MEM, PROGRAM } from '../constants';
import { Info } from '../info';
import type { CallName } from '../signatures';
import { intercept, interceptEach } from './intercept';
import { makeRoomForObject } from './objectLimit';
import { contexts, objects, type RemoteContext, type RemoteObject } from './RemoteContext';

/** The first parameter of each is the context, or the object that the new one is a part of. */
const CREATES_ON_SERVER: readonly CallName[] = ['clCreateSampler', 'clLinkProgram', 'clCreateKernel'];
/** The server hears of these objects only at their first command or their build. */
const CREATES_ON_CLIENT: readonly CallName[] = [
  'clCreateBuffer',
  'clCreateSubBuffer',
  'clCreateImage',
  'clCreateProgramWithSource',
  'clCreateProgramWithBinary',
  'clCreateProgramWithBuiltInKernels',
];

const countOut = new Uint32Array(1);

/** For each release, the query that puts the driver's count of references in `countOut`. Commands do not hold samplers. */
const READ_COUNT: Partial<Record<CallName, (handle: never) => number>> = {
  clReleaseMemObject: (handle) => api.clGetMemObjectInfo(handle, MEM.REFERENCE_COUNT, 4, countOut, null),
  clReleaseProgram: (handle) => api.clGetProgramInfo(handle, PROGRAM.REFERENCE_COUNT, 4, countOut, null),
  clReleaseKernel: (handle) => api.clGetKernelInfo(handle, KERNEL.REFERENCE_COUNT, 4, countOut, null),
};

function track(context: RemoteContext, handle: number, parent?: RemoteObject): void {
  objects.set(handle, { context, parent, references: 1, isAllocated: false, arguments: [] });
  context.objectCount++;
}

/**
 * Keeps a record of each object on a server. Whoever drops the last reference sends the request to free it, and that must not be
 * the driver's own thread at the end of a command, where nothing can wait for the sender. So a release is put off until nothing
 * else holds the object.
 */
export function trackObjects(): void {
  interceptEach([...CREATES_ON_SERVER, ...CREATES_ON_CLIENT], (driver, name) => (owner, ...values) => {
    const context = contexts.get(owner) ?? objects.get(owner)?.context;
    if (!context) return driver(owner, ...values);
    makeRoomForObject(context);
    const create = (): number => driver(owner, ...values);
    const handle = CREATES_ON_SERVER.includes(name) ? context.request(create) : create();
    if (handle) track(context, handle, name === 'clCreateSubBuffer' ? objects.get(owner) : undefined);
    return handle;
  });

  interceptEach(['clBuildProgram', 'clCompileProgram'], (driver) => (program, ...values) => {
    const build = (): number => driver(program, ...values);
    return objects.get(program)?.context.request(build) ?? build();
  });

  // An imported buffer was created by another library, so it is first seen here.
  intercept('clRetainMemObject', (driver) => (handle) => {
    const status = driver(handle);
    const context = status === 0 && contexts.get(new Info('clGetMemObjectInfo', [handle]).number(MEM.CONTEXT));
    if (context) track(context, handle);
    return status;
  });

  interceptEach(['clRetainMemObject', 'clRetainProgram'], (driver) => (handle) => {
    const object = objects.get(handle);
    if (!object) return driver(handle);
    object.references++;
    object.context.pendingReleases.delete(object);
    return 0;
  });

  interceptEach(
    ['clReleaseMemObject', 'clReleaseProgram', 'clReleaseKernel', 'clReleaseSampler'],
    (driver, name) => (handle) => {
      const object = objects.get(handle);
      if (!object) return driver(handle);
      if (--object.references > 0) return 0;
      object.context.pendingReleases.set(object, {
        isHeld: () => READ_COUNT[name]?.(handle as never) === 0 && countOut[0]! > 1,
        release() {
          objects.delete(handle);
          driver(handle);
        },
      });
      object.context.releaseIfDue(object);
      return 0;
    },
  );
}
