/** One number for each dimension. */
export type Sizes = readonly number[];

/** What a plan must respect. */
export interface LaunchLimits {
  readonly kernel: string;
  readonly device: string;
  /** The largest group that the driver reports for this kernel, and for any. */
  readonly maxWorkGroupSize: number;
  readonly deviceWorkGroupSize: number;
  readonly triesLargerGroups: boolean;
  /** Groups run best in multiples of this. */
  readonly preferredMultiple: number;
  readonly compilesEachLocalSize: boolean;
  readonly usesLocalMemory: boolean;
  readonly maxWorkItemSizes: Sizes;
  /** On each axis, with the offset. */
  readonly maxGlobalSize: number;
  readonly requiredWorkGroupSize: Sizes | undefined;
  /** Why the launch must not be split, if it must not. */
  readonly noticesSplit: string | undefined;
  /** Why the local size must be the one that was asked for, if it must. */
  readonly seesGroups: string | undefined;
  /** Bytes for each work-item, and how many of them a whole group can have. */
  readonly privateBytes: number;
  readonly maxGroupPrivateBytes: number;
}

export const product = (sizes: Sizes): number => sizes[0]! * (sizes[1] ?? 1) * (sizes[2] ?? 1);

export const showSizes = (sizes: Sizes): string => (sizes.length === 1 ? String(sizes[0]) : `[${sizes.join(', ')}]`);
