// The public API: every name that the package exports. docs/architecture.md says what each folder under src/ does.

export { EasyCL, type EasyCLOptions } from './easycl/EasyCL';
export type { DeviceChoice, DeviceQuery } from './easycl/chooseDevice';
export type { DeviceInfo, PlatformInfo } from './opencl/devices';

export { type AnyKernel, CLKernel, CLProgram } from './easycl/CLProgram';
export { BoundKernel } from './easycl/BoundKernel';
export type { InputArgument, OutputArgument } from './easycl/arguments/Argument';
export type { InlineValue } from './easycl/inlineSource';
export type { KernelParameter } from './easycl/build/parameters';
export type { RunOptions } from './easycl/Runnable';
export type { KernelLimits } from './opencl/kernels';
export type { BuildOptions } from './source/preprocess/options';
export type { TypeName } from './layout/types';
export { CompiledUnit } from './easycl/CompiledUnit';
export { double, float } from './layout/literals';
export { TemplatedKernel } from './templates/TemplatedKernel';

export { CLArray } from './wrappers/CLArray';
export { CLBuffer, type SameKind, type UpperTypes } from './wrappers/CLBuffer';
export { CLWrapper, type CopyOptions } from './wrappers/CLWrapper';
export type { HostArray } from './layout/elements';
export type { BufferOptions } from './wrappers/storage/Storage';
export { struct, Struct, StructArray } from './layout/struct';

export type { MapOptions } from './wrappers/storage/mapping';
export type { Rect, RectPlace } from './wrappers/storage/rect';
export { CLImage, type ImageArea, type ImageOptions } from './wrappers/CLImage';
export { CLSampler, type SamplerOptions } from './wrappers/CLSampler';
export type { ImageFormat, PixelsOf } from './wrappers/imageFormats';

export { CLEvent } from './commands/CLEvent';
export { CLQueue, type CommandOptions, type QueueOptions } from './commands/CLQueue';

export type { CacheBackend } from './cache/CacheBackend';
export { type CacheEntryInfo, FileCache } from './cache/FileCache';
export { MemoryCache } from './cache/MemoryCache';
export type { CacheStats } from './easycl/build/Builder';

export { argmax, argmin } from './ops/argmin/argmin';
export { evaluate, type Evaluated, type EvaluateOptions } from './ops/evaluate/evaluate';
export { filter, type FilterOptions } from './ops/filter/filter';
export { histogram, type HistogramOptions } from './ops/histogram/histogram';
export { elementwise } from './ops/elementwise/elementwise';
export type { MatmulBlocking } from './ops/matmul/blocking';
export { matmul, type MatmulTuneOptions } from './ops/matmul/matmul';
export type { MatmulOptions } from './ops/matmul/product';
export { argsort } from './ops/sort/argsort';
export { type TopK, topK, type TopKBuffers, type TopKOptions } from './ops/sort/topK';
export { type ArgsortOptions, sort, type SortOptions } from './ops/sort/sort';
export { random, type RandomOptions } from './ops/random/random';
export { dot, max, min, sum } from './ops/reduction/readyMade';
export { reduction, type Reduction, type ReductionOptions } from './ops/reduction/reduction';
export type { PerOptions } from './ops/common/matrix';
export type { OutOptions } from './ops/reduction/results';
export { transpose, type TransposeOptions } from './ops/transpose/transpose';
export { scan, type ScanOptions } from './ops/scan/scan';
export type { CallOptions, ReadyMadeOptions } from './ops/common/Job';
export type { Operation, OperationOptions } from './ops/common/Operation';

export { DeviceGroup, type DeviceGroupOptions } from './group/DeviceGroup';
export { GroupKernel, type GroupRunOptions } from './group/GroupKernel';

export { Profile } from './profiling/Profile';
export type { ProfileEvent, ProfileSummary } from './profiling/types';
export { tune } from './tuning/tune';
export type { TuneOptions, TuneProgress, TuneResult } from './tuning/types';

export { BuildError } from './easycl/build/BuildError';
export { EasyCLError, type ErrorCode } from './errors/EasyCLError';
export { DriverError } from './opencl/status';
export type { Diagnostic } from './source/text/diagnostics';
