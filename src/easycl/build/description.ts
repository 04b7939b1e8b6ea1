import type { FieldRun } from '../../layout/fields';
import type { KernelLimits } from '../../opencl/kernels';
import type { Assumptions } from '../../source/analysis/assumptions';
import type { Indexes } from '../../source/analysis/indexes/Term';
import type { UninitializedRead } from '../../source/analysis/uninitialized';
import { declaredUse, type KernelParameter } from './parameters';

/** What a launch needs to know about a pointer parameter, besides its public `KernelParameter`. */
export interface PointerSummary {
  /** The strictest alignment, in bytes, of any type through which the kernel could access it. */
  readonly alignment: number;
  /** For a pointer to a struct: the struct's fields, if they are known. */
  readonly fields?: readonly FieldRun[];
}

/**
 * What the front end found out about a kernel when its source was built. Cache entries and tags store it, so its fields
 * keep their names.
 */
export interface KernelSummary {
  /**
   * Why the kernel's result could depend on how work-items are grouped, such as "it uses barrier". Undefined if it
   * cannot.
   */
  readonly seesGroups?: string;
  /** Why the result could depend on the launch's global size or offset. Undefined if it cannot. */
  readonly seesSize?: string;
  /**
   * For each axis, why the result could change if a device group split the launch along that axis, or '' if it cannot.
   * If this field is missing, `seesGroups` and `seesSize` apply to every axis.
   */
  readonly seesPieces?: readonly string[];
  /** The bytes of private arrays that each work-item declares. */
  readonly privateBytes: number;
  /** Whether the kernel's own body has a `return` statement. */
  readonly returns: boolean;
  /** One for each parameter. */
  readonly parameters: readonly PointerSummary[];
  /** Each array access as a formula, for finding out-of-bounds accesses and races. Undefined if it is not known. */
  readonly indexes?: Indexes;
  /** The first read of a private variable that is certain to come before any write to it. */
  readonly uninitialized?: UninitializedRead;
  /** What the kernel's calls of built-in functions assume about the launch. Recorded only under `easycl check`. */
  readonly assumptions?: Assumptions;
}

/**
 * What easycl knows about a kernel. It is stored with the binary, because drivers report little about a loaded binary.
 */
export interface KernelDescription {
  readonly name: string;
  /** The driver's name for the kernel, if it differs from `name`. */
  readonly symbol?: string;
  readonly parameters: readonly KernelParameter[];
  readonly limits: KernelLimits;
  readonly summary: KernelSummary;
}

/** What the first release stored in place of a summary. */
interface FirstReleaseTraits {
  readonly noticesSplit?: string;
  readonly alignment: number;
  readonly mayDropConst: boolean;
}

/** Converts a description that any release stored to the current form. */
export function upgradeDescription(stored: KernelDescription & { traits?: FirstReleaseTraits }): KernelDescription {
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
