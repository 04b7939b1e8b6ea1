/** The work-items of a launch, or of one of the driver calls that it is split into. Each list has one number for each dimension. */
export type LaunchPart = Readonly<Record<'global' | 'local' | 'offset', readonly number[]>>;
