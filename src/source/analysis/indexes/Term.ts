// The result of the index analysis. It is stored in cache entries, so the names of term kinds and fields must not
// change.
//
// A term is one node of a formula for an index or a condition. A kernel's terms form a list, and everything refers to a
// term by its index in that list. Operands always come before the terms that use them. For example, the byte offset of
// `y[get_global_id(0)]` in a float array is term 2 of this list:
//
//   [['id', 0], ['constant', 4], ['multiply', 0, 1]]
//
// Arithmetic is on unbounded integers: the overflow of C's types is made explicit by `wrap` and `within`. A condition
// is a term whose value is 0 or 1.

import type { ScalarName } from '../../../layout/types';
import type { AddressSpace } from '../../syntax/CType';

/**
 * The results of the work-item functions: global size, global offset, work-group size, number of dimensions (`rank`),
 * and global, local and group id.
 */
export type LaunchValue = 'size' | 'offset' | 'groupSize' | 'rank' | 'id' | 'localId' | 'groupId';

export type BinaryOperator =
  | 'add'
  | 'subtract'
  | 'multiply'
  | 'divide'
  | 'remainder'
  | 'floorDivide'
  | 'bitAnd'
  | 'bitOr'
  | 'bitXor'
  | 'min'
  | 'max'
  | 'less'
  | 'equal'
  | 'and'
  | 'or'
  /** How many times the left operand, which is positive, must be doubled to reach the right one. */
  | 'doublings';

export type Term =
  | readonly ['constant', value: number]
  /**
   * One lane of an integer argument. For a pointer argument, 1 if it is not null. For a struct argument, the field of
   * type `scalar` at the byte offset `lane`.
   */
  | readonly ['argument', index: number, lane: number, scalar?: ScalarName]
  | readonly [LaunchValue, axis: number]
  /** A value that the analysis cannot know, such as one loaded from memory. It may be anything in the range. */
  | readonly ['unknown', least: number, most: number]
  /** The current iteration ("turn") of a loop, from 0. Its operand is the term for the number of iterations. */
  | readonly ['turn', turns: number]
  /** `twoTo` is 2 to the power of its operand. */
  | readonly ['not' | 'twoTo', operand: number]
  | readonly [BinaryOperator, left: number, right: number]
  | readonly ['choose', condition: number, ifSo: number, ifNot: number]
  /** The operand, if it is in the range. Otherwise `wrap` wraps around, and `within` may be any value in the range. */
  | readonly ['wrap' | 'within', operand: number, least: number, most: number]
  /** The number of iterations of `for (k = start; k < end; k += step)`. Unknown if `k` could exceed `most`. */
  | readonly ['turns', start: number, step: number, end: number, most: number];

const OPERAND_COUNTS: Partial<Record<Term[0], number>> = {
  ...{ constant: 0, argument: 0, unknown: 0, size: 0, offset: 0, groupSize: 0, rank: 0, id: 0, localId: 0, groupId: 0 },
  ...{ turn: 1, not: 1, twoTo: 1, wrap: 1, within: 1, choose: 3, turns: 3 },
};

/** The indexes of a term's operands, which directly follow its kind. Any numbers after them are plain values. */
export function operandsOf(term: Term): number[] {
  return term.slice(1, 1 + (OPERAND_COUNTS[term[0]] ?? 2)) as number[];
}

/** The indexes of `roots` and of all the terms that they depend on, in ascending order. */
export function dependenciesOf(terms: readonly Term[], roots: readonly number[]): number[] {
  const found = new Set(roots);
  for (const index of found) for (const operand of operandsOf(terms[index]!)) found.add(operand);
  return [...found].sort((a, b) => a - b);
}

/** An array that the source declares with its length. */
export interface FixedArray {
  readonly name: string;
  readonly space: AddressSpace;
  /** One for each dimension. */
  readonly lengths: readonly number[];
  readonly bytes: number;
}

/** One read or write through a kernel's pointer, or of a fixed array. */
export interface IndexedAccess {
  /** The index of a kernel parameter. Numbers past the last parameter refer to `Indexes.arrays`, in order. */
  readonly parameter: number;
  readonly writes: boolean;
  /** The term for its offset in bytes from the start of the array. */
  readonly offset: number;
  readonly bytes: number;
  /** The term for whether a work-item makes this access. */
  readonly when: number;
  /**
   * The term for whether the access is made and matters. A write always matters, and a read matters if its value
   * affects a write. A launch is refused only for an out-of-bounds access that matters.
   */
  readonly countsWhen: number;
  /** Such as `square.cl:3`. */
  readonly place: string;
  /** Such as `y[i]`. */
  readonly text: string;
  /**
   * Accesses with the same phase have no barrier between them in the source, so they can race. Undefined for an atomic
   * access, and for one that a lock may protect.
   */
  readonly phase?: number;
  /** The term for the integer that a write stores, if its formula is short and has no unknown values. */
  readonly stored?: number;
  /** The reads that the stored value certainly depends on, as indexes into `Indexes.accesses`. */
  readonly loads?: readonly number[];
  /** Whether the written type has padding bytes, which the write may leave unchanged. */
  readonly isPadded?: boolean;
}

export interface Indexes {
  readonly terms: readonly Term[];
  readonly accesses: readonly IndexedAccess[];
  readonly arrays?: readonly FixedArray[];
  /** The parameters that may also be read at offsets that `accesses` does not list. */
  readonly readElsewhere: readonly number[];
  /** The parameters that may also be written at offsets that `accesses` does not list. */
  readonly writtenElsewhere: readonly number[];
  /** True if the kernel certainly has no barrier. */
  readonly hasNoBarrier?: boolean;
}
