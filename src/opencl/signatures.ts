import type * as H from './handles';

/** What each kind of C parameter is in JavaScript. */
interface Kinds {
  status: number;
  uint: number;
  flags: number;
  size: number;
  address: number;
  pointer: ArrayBufferView | null;
  text: string;
  texts: string[];
  platform: H.PlatformHandle;
  device: H.DeviceHandle;
  context: H.ContextHandle;
  queue: H.QueueHandle;
  memory: H.MemoryHandle;
  sampler: H.SamplerHandle;
  program: H.ProgramHandle;
  kernel: H.KernelHandle;
  event: H.EventHandle;
}

/** koffi's type for each kind. The kinds that are left out, handles and addresses, are `uintptr_t`. */
const C_TYPES: Partial<Record<keyof Kinds, string>> = {
  status: 'int32_t',
  uint: 'uint32_t',
  flags: 'uint64_t',
  size: 'size_t',
  pointer: 'void *',
  text: 'const char *',
  texts: 'const char **',
};

// Runs of parameters that many functions share. `LIST` is a count and two pointers: for a command, the length of its
// wait list, the wait list, and where to put its event.
const INFO = ['uint', 'size', 'pointer', 'pointer'] as const;
const LIST = ['uint', 'pointer', 'pointer'] as const;
const CALLBACK = ['pointer', 'pointer'] as const;
const RECT = ['pointer', 'pointer', 'pointer', 'size', 'size', 'size', 'size'] as const;
const PIXELS = ['queue', 'memory', 'uint', 'pointer', 'pointer', 'size', 'size', 'pointer', ...LIST] as const;

/** The OpenCL 1.2 functions that easycl calls: the result, then the parameters. */
// prettier-ignore
export const SIGNATURES = {
  clGetPlatformIDs: ['status', ...LIST],
  clGetPlatformInfo: ['status', 'platform', ...INFO],
  clGetDeviceIDs: ['status', 'platform', 'flags', ...LIST],
  clGetDeviceInfo: ['status', 'device', ...INFO],
  clCreateSubDevices: ['status', 'device', 'pointer', ...LIST],
  clReleaseDevice: ['status', 'device'],
  clGetExtensionFunctionAddressForPlatform: ['address', 'platform', 'text'],
  clUnloadPlatformCompiler: ['status', 'platform'],

  clCreateContext: ['context', 'pointer', 'uint', 'pointer', ...CALLBACK, 'pointer'],
  clReleaseContext: ['status', 'context'],
  clCreateCommandQueue: ['queue', 'context', 'device', 'flags', 'pointer'],
  clReleaseCommandQueue: ['status', 'queue'],
  clFlush: ['status', 'queue'],
  clFinish: ['status', 'queue'],

  clCreateBuffer: ['memory', 'context', 'flags', 'size', 'pointer', 'pointer'],
  clCreateSubBuffer: ['memory', 'memory', 'flags', 'uint', 'pointer', 'pointer'],
  clCreateImage: ['memory', 'context', 'flags', 'pointer', 'pointer', 'pointer', 'pointer'],
  clGetSupportedImageFormats: ['status', 'context', 'flags', 'uint', ...LIST],
  clGetMemObjectInfo: ['status', 'memory', ...INFO],
  clRetainMemObject: ['status', 'memory'],
  clReleaseMemObject: ['status', 'memory'],
  clCreateSampler: ['sampler', 'context', 'uint', 'uint', 'uint', 'pointer'],
  clReleaseSampler: ['status', 'sampler'],

  clCreateProgramWithSource: ['program', 'context', 'uint', 'texts', 'pointer', 'pointer'],
  clCreateProgramWithBinary: ['program', 'context', 'uint', 'pointer', 'pointer', 'pointer', 'pointer', 'pointer'],
  clCreateProgramWithBuiltInKernels: ['program', 'context', 'uint', 'pointer', 'text', 'pointer'],
  clBuildProgram: ['status', 'program', 'uint', 'pointer', 'text', ...CALLBACK],
  clCompileProgram: ['status', 'program', 'uint', 'pointer', 'text', ...LIST, ...CALLBACK],
  clLinkProgram: ['program', 'context', 'uint', 'pointer', 'text', 'uint', 'pointer', ...CALLBACK, 'pointer'],
  clGetProgramInfo: ['status', 'program', ...INFO],
  clGetProgramBuildInfo: ['status', 'program', 'device', ...INFO],
  clRetainProgram: ['status', 'program'],
  clReleaseProgram: ['status', 'program'],

  clCreateKernel: ['kernel', 'program', 'text', 'pointer'],
  clGetKernelInfo: ['status', 'kernel', ...INFO],
  clGetKernelArgInfo: ['status', 'kernel', 'uint', ...INFO],
  clGetKernelWorkGroupInfo: ['status', 'kernel', 'device', ...INFO],
  clSetKernelArg: ['status', 'kernel', 'uint', 'size', 'address'],
  clReleaseKernel: ['status', 'kernel'],

  clWaitForEvents: ['status', 'uint', 'pointer'],
  clGetEventInfo: ['status', 'event', ...INFO],
  clGetEventProfilingInfo: ['status', 'event', ...INFO],
  clReleaseEvent: ['status', 'event'],

  clEnqueueNDRangeKernel: ['status', 'queue', 'kernel', 'uint', 'address', 'address', 'address', ...LIST],
  clEnqueueReadBuffer: ['status', 'queue', 'memory', 'uint', 'size', 'size', 'pointer', ...LIST],
  clEnqueueWriteBuffer: ['status', 'queue', 'memory', 'uint', 'size', 'size', 'pointer', ...LIST],
  clEnqueueCopyBuffer: ['status', 'queue', 'memory', 'memory', 'size', 'size', 'size', ...LIST],
  clEnqueueFillBuffer: ['status', 'queue', 'memory', 'pointer', 'size', 'size', 'size', ...LIST],
  clEnqueueReadBufferRect: ['status', 'queue', 'memory', 'uint', ...RECT, 'pointer', ...LIST],
  clEnqueueWriteBufferRect: ['status', 'queue', 'memory', 'uint', ...RECT, 'pointer', ...LIST],
  clEnqueueCopyBufferRect: ['status', 'queue', 'memory', 'memory', ...RECT, ...LIST],
  clEnqueueMapBuffer: ['address', 'queue', 'memory', 'uint', 'flags', 'size', 'size', ...LIST, 'pointer'],
  clEnqueueUnmapMemObject: ['status', 'queue', 'memory', 'address', ...LIST],
  clEnqueueMigrateMemObjects: ['status', 'queue', 'uint', 'pointer', 'flags', ...LIST],
  clEnqueueReadImage: ['status', ...PIXELS],
  clEnqueueWriteImage: ['status', ...PIXELS],
  clEnqueueFillImage: ['status', 'queue', 'memory', 'pointer', 'pointer', 'pointer', ...LIST],
  clEnqueueCopyImageToBuffer: ['status', 'queue', 'memory', 'memory', 'pointer', 'pointer', 'size', ...LIST],
  clEnqueueCopyBufferToImage: ['status', 'queue', 'memory', 'memory', 'size', 'pointer', 'pointer', ...LIST],
  clEnqueueMarkerWithWaitList: ['status', 'queue', ...LIST],
  clEnqueueBarrierWithWaitList: ['status', 'queue', ...LIST],
} as const satisfies Record<string, readonly (keyof Kinds)[]>;

export type CallName = keyof typeof SIGNATURES;

type Values<List> = { -readonly [I in keyof List]: Kinds[List[I] & keyof Kinds] };

export type FunctionTable = {
  [Name in CallName]: (typeof SIGNATURES)[Name] extends readonly [infer Result extends keyof Kinds, ...infer Rest]
    ? (...values: Values<Rest> & unknown[]) => Kinds[Result]
    : never;
};

/** A function's declaration in the form that koffi takes. */
export function declarationOf(name: CallName): ['__stdcall', string, string, string[]] {
  const [result, ...parameters] = SIGNATURES[name].map((kind) => C_TYPES[kind] ?? 'uintptr_t');
  return ['__stdcall', name, result!, parameters];
}
