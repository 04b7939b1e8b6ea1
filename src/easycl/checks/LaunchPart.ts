/** The work-items of a launch, or of one of the driver calls that it is split into. Each list has one number for each dimension. */
export interface LaunchPart {
  readonly global: readonly number[];
  readonly local: readonly number[];
  readonly offset: readonly number[];
  /** For a piece of a device group's launch: the whole launch, whose sizes and work-group ids the kernel sees. */
  readonly whole?: LaunchPart;
}
