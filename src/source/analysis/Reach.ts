// Finds whether a kernel, or anything that it calls, uses something that depends on the shape of the launch:
// work-groups, barriers, local memory, or the global size. That decides whether one launch can be run as several. It
// also adds up the kernel's private memory.
//
// It follows the names that each declaration mentions, rather than calls in the syntax tree, so it also works on code
// that could not be parsed.

import { attempt, nested, Unreadable } from '../text/Unreadable';
import type { Program } from './Program';

const USES_WORK_GROUPS =
  /^(get_(local_(id|size|linear_id)|group_id|num_(sub_)?groups|(enqueued_|(max_)?sub_group_)\w+)|barrier|(intel_|async_)?(work|sub)_group_\w+|wait_group_events|(__)?local|(__)?(intel_)?reqd_(work|sub)_group_size(__)?|enqueue_kernel)$/;
const USES_GLOBAL_SIZE = /^get_global_(size|offset|linear_id)$/;
/**
 * Compilers' and drivers' intrinsics, and ways to give a function a second name. Any of them could depend on
 * work-groups.
 */
const INTRINSIC_OR_ALIAS =
  /^(__builtin_(?!expect|astype|clz|ctz|popcount|inf|nan|fabs|sqrt|offsetof)|__(spirv|nvvm|ockl|clc|pocl)|_(Z\d|cl_|local_|group_|num_groups|global_offset)|_*(address_space|opencl_(local|global))|_*(asm|alias|weakref|ifunc)_*$)/;

/**
 * Calls whose result changes when a launch is split into pieces of whole work-groups. The rewriter can correct these.
 * They are mentioned with their axis, as in `get_group_id(0)`.
 */
const DIFFERS_IN_A_PIECE = /^get_(global_size|global_offset|group_id|num_groups)\(/;
/** The same, for the functions that the rewriter cannot correct. */
const UNCORRECTABLE_IN_A_PIECE = /^get_global_linear_id$|sub_group|^enqueue_kernel$/;
const AXES = [0, 1, 2];

/** What a function and its callees use. Each name is the first one found, for use in a message. */
export interface Reached {
  /** A name that makes it depend on its work-groups. */
  seesGroups?: string;
  /** A name that makes it depend on the launch's global size or offset. */
  seesSize?: string;
  /** For each axis, a name whose result changes if the launch is split along that axis. */
  seesPieces: readonly (string | undefined)[];
  /** A name whose result changes in a split launch, and that the rewriter cannot correct. */
  uncorrectable?: string;
  privateBytes: number;
}

export class Reach {
  private readonly cache = new Map<string, Reached>();

  constructor(private readonly program: Program) {
    // Visit in source order, so that most callees are cached first and the recursion stays shallow.
    for (const { name } of program.definitions) attempt(() => this.reachedFrom(name));
  }

  of(kernel: string): Reached {
    // The empty name stands for unparsed declarations whose names are unclear. Any kernel might use them.
    return merge(this.reachedFrom(''), this.reachedFrom(kernel));
  }

  private reachedFrom(name: string): Reached {
    let reached = this.cache.get(name);
    if (reached) return reached;
    const mentions = this.program.mentionsOf(name);
    const functions = mentions && this.program.functionsNamed(name);
    const uncorrectable = UNCORRECTABLE_IN_A_PIECE.test(name) || INTRINSIC_OR_ALIAS.test(name) ? name : undefined;
    reached = {
      seesGroups: USES_WORK_GROUPS.test(name) || INTRINSIC_OR_ALIAS.test(name) ? name : undefined,
      seesSize: USES_GLOBAL_SIZE.test(name) ? name : undefined,
      seesPieces: DIFFERS_IN_A_PIECE.test(name) || uncorrectable ? axesOf(name) : [],
      uncorrectable,
      privateBytes:
        !functions || functions instanceof Unreadable
          ? 0
          : functions.reduce((most, each) => Math.max(most, each.privateBytes), 0),
    };
    // OpenCL forbids recursion. If a cycle leads back here, it finds this worst case.
    this.cache.set(name, { seesGroups: name, seesPieces: axesOf(name), uncorrectable: name, privateBytes: 0 });
    for (const other of mentions ?? []) {
      if (other === name) continue;
      const used = nested(() => this.reachedFrom(other));
      reached = merge(reached, used);
    }
    this.cache.set(name, reached);
    return reached;
  }
}

/** For each axis, `name` if it applies to that axis. A name without a literal axis applies to all. */
function axesOf(name: string): (string | undefined)[] {
  return AXES.map((axis) => (name.endsWith(`(${axis})`) || !/\(\d\)$/.test(name) ? name : undefined));
}

function merge(a: Reached, b: Reached): Reached {
  const privateBytes = Math.min(a.privateBytes + b.privateBytes, Number.MAX_SAFE_INTEGER);
  const seesPieces = b.seesPieces.length ? AXES.map((axis) => a.seesPieces[axis] ?? b.seesPieces[axis]) : a.seesPieces;
  return {
    seesGroups: a.seesGroups ?? b.seesGroups,
    seesSize: a.seesSize ?? b.seesSize,
    seesPieces,
    uncorrectable: a.uncorrectable ?? b.uncorrectable,
    privateBytes,
  };
}
