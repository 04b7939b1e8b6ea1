import type { TransferKind } from '../commands/activity';

/** Statistics of the durations of one row of a profile. Times are in milliseconds. */
export interface Timing {
  /** How many times it happened. */
  readonly count: number;
  /** The sum of the durations. */
  readonly total: number;
  /** The average duration. */
  readonly mean: number;
  /** The shortest duration. */
  readonly min: number;
  /** The longest duration. */
  readonly max: number;
}

/** The launches of one kernel with one label, timed on the device. */
export interface KernelProfile extends Timing {
  /** The name of the source that the kernel was built from. */
  readonly file: string;
  /** The kernel's name. */
  readonly name: string;
  /** The `label` option of these launches. An operation with no `name` gets a label from its code. */
  readonly label: string | undefined;
  /** This row's share of the time of all kernels, from 0 to 1. */
  readonly share: number;
  /** The most local memory that a work-group used, in bytes, `local` arguments included. */
  readonly localMemorySize: number;
  /** The private memory of each work-item, in bytes, as the driver reports it. */
  readonly privateMemorySize: number;
  /** The driver's hint for this kernel: work-group sizes that are a multiple of this run best. */
  readonly preferredMultiple: number;
}

/** The transfers of one kind for buffers of one name, timed on the device. */
export interface TransferProfile extends Timing {
  /** The buffer's name. A host array is named after the kernel parameter that it was passed to. */
  readonly name: string;
  /** The direction of the transfer, or the kind of memory command. */
  readonly kind: TransferKind;
  /** The bytes of all these transfers together. */
  readonly bytes: number;
  /** `bytes` over the total time, in units of 10⁹ bytes per second. It is 0 if no time was measured. */
  readonly gigabytesPerSecond: number;
}

/** The builds of one program, timed on the host. */
export interface BuildProfile extends Timing {
  /** The name of the program's source. */
  readonly name: string;
  /** How many of these builds came from the cache. */
  readonly cacheHits: number;
}

/** The host time that `Profile.section` and `Profile.timeCheck` recorded under one name. */
export interface SectionProfile extends Timing {
  /** The section's name. */
  readonly name: string;
}

/** The totals that `Profile.summary` returns. Times are in milliseconds. */
export interface ProfileSummary {
  /** A row for each file, kernel and label. */
  readonly kernels: KernelProfile[];
  /** A row for each buffer name and kind of transfer. */
  readonly transfers: TransferProfile[];
  /** A row for each program. */
  readonly builds: BuildProfile[];
  /** A row for each section name. */
  readonly sections: SectionProfile[];
  /** How long profiling has been on. */
  readonly wallTime: number;
  /** The sum of the device times of all kernels and transfers. */
  readonly deviceTime: number;
  /** The part of `deviceTime` during which another command was running too. */
  readonly overlapTime: number;
}

/** Options for `Profile.summary` and `EasyCL.dumpProfiling`. */
export interface SummaryOptions {
  /** The order of the rows: `'time'`, the default, puts the largest total first, and `'name'` is alphabetical. */
  readonly sortBy?: 'time' | 'name';
}

/** One entry of a profile's timeline: a kernel launch, a transfer, a build or a host section. */
export interface ProfileEvent {
  /** What happened. */
  readonly kind: 'kernel' | TransferKind | 'build' | 'section';
  /** The name of the kernel, buffer, program or section. */
  readonly name: string;
  /** A launch's label, if it has one. */
  readonly label: string | undefined;
  /** The queue's name. It is undefined for builds and sections, which run on the host. */
  readonly queue: string | undefined;
  /** Milliseconds since profiling first started, or was reset. */
  readonly start: number;
  /** Milliseconds. */
  readonly duration: number;
  /** The size of a transfer, and 0 for other events. */
  readonly bytes: number;
}
