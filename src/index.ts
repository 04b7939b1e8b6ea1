export { EasyCL, type EasyCLOptions } from './easycl/EasyCL';
export type { DeviceChoice, DeviceQuery } from './easycl/chooseDevice';
export type { DeviceInfo, PlatformInfo } from './opencl/devices';

export { CLProgram } from './easycl/CLProgram';
export { CLKernel } from './easycl/CLKernel';
export { BoundKernel } from './easycl/BoundKernel';
export type { InputArgument, OutputArgument } from './easycl/arguments';
export type { KernelParameter } from './easycl/parameters';
export type { RunOptions } from './easycl/Runnable';
export type { KernelLimits } from './opencl/kernels';
export type { BuildOptions } from './source/options';
export type { TypeName } from './source/types';
export { CompiledUnit } from './easycl/CompiledUnit';
export { TemplatedKernel } from './templates/TemplatedKernel';

export { CLArray } from './wrappers/CLArray';
export { CLBuffer } from './wrappers/CLBuffer';
export { CLWrapper, type CopyOptions } from './wrappers/CLWrapper';
export type { HostArray } from './wrappers/elements';
export type { BufferOptions } from './wrappers/Storage';
export { struct, Struct, StructArray } from './wrappers/struct';

export type { MapOptions } from './wrappers/mapping';
export type { Rect, RectPlace } from './wrappers/rect';
export { CLImage, type ImageArea, type ImageOptions } from './wrappers/CLImage';
export { CLSampler, type SamplerOptions } from './wrappers/CLSampler';
export type { ImageFormat } from './wrappers/imageFormats';

export { CLEvent } from './opencl/CLEvent';
export { CLQueue, type CommandOptions } from './opencl/CLQueue';
export type { QueueOptions } from './opencl/newQueue';

export type { CacheBackend } from './cache/CacheBackend';
export { type CacheEntryInfo, FileCache } from './cache/FileCache';
export { MemoryCache } from './cache/MemoryCache';
export type { CacheStats } from './easycl/Builder';

export { elementwise } from './ops/elementwise';
export { dot, max, min, sum } from './ops/readyMade';
export { reduction, type ReductionOptions } from './ops/reduction';
export { scan, type ScanOptions } from './ops/scan';
export type { OperationOptions } from './ops/build';

export { Profile } from './profiling/Profile';
export type { ProfileEvent, ProfileSummary } from './profiling/types';
export { tune } from './tuning/tune';
export type { TuneOptions, TuneResult } from './tuning/types';

export { BuildError } from './easycl/BuildError';
export { EasyCLError, type ErrorCode } from './opencl/errors';
export { DriverError } from './opencl/status';
export type { Diagnostic } from './source/diagnostics';
