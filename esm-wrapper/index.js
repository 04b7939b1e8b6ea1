// The ES module is the CommonJS one, so that import and require share one set of classes. It is required, because for an
// import Node would first scan the whole file for its names, which takes longer than loading it.
import { createRequire } from 'node:module';

// prettier-ignore
export const {
  EasyCL, CLProgram, CLKernel, BoundKernel, CompiledUnit, TemplatedKernel, float, double,
  CLArray, CLBuffer, CLWrapper, CLImage, CLSampler, struct, Struct, StructArray,
  CLEvent, CLQueue, FileCache, MemoryCache, Profile, tune,
  evaluate,
  elementwise, reduction, scan, dot, max, min, sum, random,
  argmax, argmin, argsort, filter, histogram, matmul, sort, topK,
  transpose,
  DeviceGroup, GroupKernel,
  BuildError, DriverError, EasyCLError,
} = createRequire(import.meta.url)('./index.cjs');
