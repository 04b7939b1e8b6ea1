import { api } from '../api';
import { KERNEL, MEM, PROGRAM } from '../constants';
import { Info } from '../info';
import type { CallName } from '../signatures';
import { intercept, interceptEach } from './intercept';
import { makeRoomForObject } from './objectLimit';
import { contexts, objects, type RemoteContext, type RemoteObject } from './RemoteContext';

/**
 * These send a request to the server at once. In both lists, a function's first parameter is the context, or the object
 * that the new object is a part of.
 */
const CREATES_ON_SERVER: readonly CallName[] = ['clCreateSampler', 'clLinkProgram', 'clCreateKernel'];
/** These send no request: the server learns of the object only at its first command or its build. */
const CREATES_ON_CLIENT: readonly CallName[] = [
  'clCreateBuffer',
  'clCreateSubBuffer',
  'clCreateImage',
  'clCreateProgramWithSource',
  'clCreateProgramWithBinary',
  'clCreateProgramWithBuiltInKernels',
];

const countOut = new Uint32Array(1);

/**
 * For each release function, a query that puts the driver's reference count in `countOut`. Samplers need none, because
 * commands do not hold them.
 */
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
 * Keeps a record of each object on a server, and defers its release until nothing else holds it.
 *
 * The thread that drops the last reference sends the request to free the object. If a running command held the last
 * reference, that would be the driver's own thread, where we cannot call `waitForSenders`.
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
      object.context.releaseIfUnheld(object);
      return 0;
    },
  );
}
