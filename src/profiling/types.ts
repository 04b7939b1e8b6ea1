import type { TransferKind } from '../commands/activity';

/** Times are in milliseconds throughout. */
export interface Timing {
  readonly count: number;
  readonly total: number;
  readonly mean: number;
  readonly min: number;
  readonly max: number;
}

export interface KernelProfile extends Timing {
  readonly file: string;
  readonly name: string;
  readonly label: string | undefined;
  /** Its part of all kernels' time, from 0 to 1. */
  readonly share: number;
  /** The most bytes that a work-group had, `local` arguments included. */
  readonly localMemorySize: number;
  readonly privateMemorySize: number;
  readonly preferredMultiple: number;
}

export interface TransferProfile extends Timing {
  /** The buffer's name. A host array is named for its parameter. */
  readonly name: string;
  readonly kind: TransferKind;
  readonly bytes: number;
  readonly gigabytesPerSecond: number;
}

export interface BuildProfile extends Timing {
  readonly name: string;
  readonly cacheHits: number;
}

export interface SectionProfile extends Timing {
  readonly name: string;
}

export interface ProfileSummary {
  readonly kernels: KernelProfile[];
  readonly transfers: TransferProfile[];
  readonly builds: BuildProfile[];
  readonly sections: SectionProfile[];
  /** How long profiling has been on. */
  readonly wallTime: number;
  /** The sum of all commands' times. */
  readonly deviceTime: number;
  /** The part of `deviceTime` during which another command was running too. */
  readonly overlapTime: number;
}

export interface SummaryOptions {
  /** `time`, the longest first, unless given. */
  readonly sortBy?: 'time' | 'name';
}

/** One command, build or host section. */
export interface ProfileEvent {
  readonly kind: 'kernel' | TransferKind | 'build' | 'section';
  readonly name: string;
  readonly label: string | undefined;
  /** The queue's name; undefined on the host. */
  readonly queue: string | undefined;
  /** Since profiling first started, or was reset. */
  readonly start: number;
  readonly duration: number;
  readonly bytes: number;
}
