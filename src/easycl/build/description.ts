import type { FieldRun } from '../../layout/fields';
import type { KernelLimits } from '../../opencl/kernels';
import type { Assumptions } from '../../source/analysis/assumptions';
import type { Indexes } from '../../source/analysis/indexes/Term';
import type { UninitializedRead } from '../../source/analysis/uninitialized';
import { declaredUse, type KernelParameter } from './parameters';

/** What a launch needs to know of one pointer, besides its public description. */
export interface PointerSummary {
  /** The strictest alignment, in bytes, of any type through which the kernel could access it. */
  readonly alignment: number;
  /** A struct's fields, if they are known. */
  readonly fields?: readonly FieldRun[];
}

/** What the front end found at the source build. */
export interface KernelSummary {
  /** Why the kernel could tell its work-groups, and the launch's size or offset. Undefined if it cannot. */
  readonly seesGroups?: string;
  readonly seesSize?: string;
  /** For each axis, why it could tell that the launch was cut across it. Without this, the two above count for every axis. */
  readonly seesPieces?: readonly string[];
  /** The bytes of private arrays that each work-item declares. */
  readonly privateBytes: number;
  readonly returns: boolean;
  /** One for each parameter. */
  readonly parameters: readonly PointerSummary[];
  readonly indexes?: Indexes;
  readonly uninitialized?: UninitializedRead;
  /** Only under `easycl check`. */
  readonly assumptions?: Assumptions;
}

/** All that is known of a kernel. It is stored with the binary, from which drivers report little. */
export interface KernelDescription {
  readonly name: string;
  /** The driver's name for it, if that is another. */
  readonly symbol?: string;
  readonly parameters: readonly KernelParameter[];
  readonly limits: KernelLimits;
  readonly summary: KernelSummary;
}

/** What the first release stored in place of a summary. */
interface Traits {
  readonly noticesSplit?: string;
  readonly alignment: number;
  readonly mayDropConst: boolean;
}

/** A stored description, of this release or an earlier one, in today's form. */
export function upToDate(stored: KernelDescription & { traits?: Traits }): KernelDescription {
  const { traits, ...description } = stored;
  if (!traits) return stored;
  const { noticesSplit, alignment, mayDropConst } = traits;
  const parameters = stored.parameters.map((parameter) => {
    const use = declaredUse(parameter);
    return { ...parameter, ...use, mayWrite: use.mayWrite && (parameter.access !== 'readOnly' || mayDropConst) };
  });
  const summary = {
    seesGroups: noticesSplit,
    seesSize: noticesSplit,
    privateBytes: 0,
    returns: false,
    parameters: parameters.map(() => ({ alignment })),
  };
  return { ...description, parameters, summary };
}
