/** One number for each dimension. */
export type Sizes = readonly number[];

/** The limits of one kernel on one device, which a launch plan must respect. */
export interface LaunchLimits {
  /** The kernel's and the device's names, for messages. */
  readonly kernel: string;
  readonly device: string;
  /** The largest work-group that the driver reports for this kernel. */
  readonly maxWorkGroupSize: number;
  /** The largest work-group that the device allows for any kernel. */
  readonly deviceWorkGroupSize: number;
  /** Whether a work-group above `maxWorkGroupSize` is passed to the driver anyway, since the driver under-reports. */
  readonly triesLargerGroups: boolean;
  /** Work-groups run best when their size is a multiple of this. */
  readonly preferredMultiple: number;
  /** Whether the driver compiles the kernel again for each new local size. */
  readonly compilesEachLocalSize: boolean;
  readonly usesLocalMemory: boolean;
  readonly maxWorkItemSizes: Sizes;
  /** The most that the offset and the global size may add up to, on each axis. */
  readonly maxGlobalSize: number;
  readonly requiredWorkGroupSize: Sizes | undefined;
  /**
   * Why splitting a launch into several would change the result, such as "it uses get_global_size". Undefined if it can
   * be split.
   */
  readonly unsplittableReason: string | undefined;
  /** Why the result depends on the local size, such as "it uses barrier". Undefined if any local size will do. */
  readonly usesWorkGroups: string | undefined;
  /** The private memory that each work-item needs. */
  readonly privateBytes: number;
  /** The private memory that a whole work-group can have. */
  readonly maxGroupPrivateBytes: number;
}

export const product = (sizes: Sizes): number => sizes[0]! * (sizes[1] ?? 1) * (sizes[2] ?? 1);

export const showSizes = (sizes: Sizes): string => (sizes.length === 1 ? String(sizes[0]) : `[${sizes.join(', ')}]`);
