import { attempt, nested, Unreadable } from '../text/Unreadable';
import type { Program } from './Program';

const SEES_GROUPS =
  /^(get_(local_(id|size|linear_id)|group_id|num_(sub_)?groups|(enqueued_|(max_)?sub_group_)\w+)|barrier|(intel_|async_)?(work|sub)_group_\w+|wait_group_events|(__)?local|(__)?(intel_)?reqd_(work|sub)_group_size(__)?|enqueue_kernel)$/;
const SEES_SIZE = /^get_global_(size|offset|linear_id)$/;
/** Compilers' and drivers' own entry points, and ways to give a function a second name. They could do either. */
const HIDDEN =
  /^(__builtin_(?!expect|astype|clz|ctz|popcount|inf|nan|fabs|sqrt|offsetof)|__(spirv|nvvm|ockl|clc|pocl)|_(Z\d|cl_|local_|group_|num_groups|global_offset)|_*(address_space|opencl_(local|global))|_*(asm|alias|weakref|ifunc)_*$)/;

/** What differs when a launch runs in pieces of whole groups. The rewriter corrects the first kind, whose axis is in brackets. */
const SEES_PIECES = /^get_(global_size|global_offset|group_id|num_groups)\(/;
const ALWAYS_SEES_PIECES = /^get_global_linear_id$|sub_group|^enqueue_kernel$/;
const AXES = [0, 1, 2];

/** What a function does, with all that it calls. */
export interface Reached {
  /** A name by which it could tell its work-groups. */
  seesGroups?: string;
  /** A name by which it could tell the launch's size or offset. */
  seesSize?: string;
  /** For each axis, a name by which it could tell that the launch was cut across it. */
  seesPieces: readonly (string | undefined)[];
  /** One of those names that the rewriter cannot correct. */
  alwaysSeesPieces?: string;
  privateBytes: number;
}

/** Follows names and not calls, so that it also answers for code that could not be parsed. */
export class Reach {
  private readonly known = new Map<string, Reached>();

  constructor(private readonly program: Program) {
    // Callees first, which keeps the recursion shallow.
    for (const { name } of program.definitions) attempt(() => this.from(name));
  }

  of(kernel: string): Reached {
    return joined(this.from(''), this.from(kernel));
  }

  private from(name: string): Reached {
    let reached = this.known.get(name);
    if (reached) return reached;
    const mentions = this.program.mentionsOf(name);
    const functions = mentions && this.program.functionsNamed(name);
    const alwaysSeesPieces = ALWAYS_SEES_PIECES.test(name) || HIDDEN.test(name) ? name : undefined;
    reached = {
      seesGroups: SEES_GROUPS.test(name) || HIDDEN.test(name) ? name : undefined,
      seesSize: SEES_SIZE.test(name) ? name : undefined,
      seesPieces: SEES_PIECES.test(name) || alwaysSeesPieces ? axesOf(name) : [],
      alwaysSeesPieces,
      privateBytes:
        !functions || functions instanceof Unreadable
          ? 0
          : functions.reduce((most, each) => Math.max(most, each.privateBytes), 0),
    };
    // OpenCL has no recursion, so a circle gets the worst case.
    this.known.set(name, { seesGroups: name, seesPieces: axesOf(name), alwaysSeesPieces: name, privateBytes: 0 });
    for (const other of mentions ?? [])
      if (other !== name)
        reached = joined(
          reached,
          nested(() => this.from(other)),
        );
    this.known.set(name, reached);
    return reached;
  }
}

function axesOf(name: string): (string | undefined)[] {
  return AXES.map((axis) => (name.endsWith(`(${axis})`) || !/\(\d\)$/.test(name) ? name : undefined));
}

function joined(a: Reached, b: Reached): Reached {
  const privateBytes = Math.min(a.privateBytes + b.privateBytes, Number.MAX_SAFE_INTEGER);
  const seesPieces = b.seesPieces.length ? AXES.map((axis) => a.seesPieces[axis] ?? b.seesPieces[axis]) : a.seesPieces;
  return {
    seesGroups: a.seesGroups ?? b.seesGroups,
    seesSize: a.seesSize ?? b.seesSize,
    seesPieces,
    alwaysSeesPieces: a.alwaysSeesPieces ?? b.alwaysSeesPieces,
    privateBytes,
  };
}
