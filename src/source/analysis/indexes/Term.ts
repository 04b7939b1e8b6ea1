import type { ScalarName } from '../../../layout/types';
import type { AddressSpace } from '../../syntax/CType';

/**
 * Indexes and conditions as formulas. A kernel's terms are a list, in which each names its operands by their earlier places.
 * Arithmetic is exact: what C's types do to a value is spelled out by `wrap` and `within`. A condition is 0 or 1.
 */

/** What a launch fixes, and what differs between its work-items. Each is followed by an axis. */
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
  /** How often the left, which is positive, must be doubled to reach the right. */
  | 'doublings';

export type Term =
  | readonly ['constant', value: number]
  /** A lane of an integer argument. For a pointer, whether it is not null. For a struct, the `scalar` at that byte. */
  | readonly ['argument', index: number, lane: number, scalar?: ScalarName]
  | readonly [LaunchValue, axis: number]
  /** Data: any value in the range. */
  | readonly ['unknown', least: number, most: number]
  /** Which turn of a loop it is, from 0. */
  | readonly ['turn', turns: number]
  /** `twoTo` is a power of two. */
  | readonly ['not' | 'twoTo', operand: number]
  | readonly [BinaryOperator, left: number, right: number]
  | readonly ['choose', condition: number, ifSo: number, ifNot: number]
  /** Outside the range, `wrap` goes round, and `within` is any value in it. */
  | readonly ['wrap' | 'within', operand: number, least: number, most: number]
  /** How often `for (k = start; k < end; k += step)` turns. It is not known if `k` could pass `most`. */
  | readonly ['turns', start: number, step: number, end: number, most: number];

const OPERAND_COUNTS: Partial<Record<Term[0], number>> = {
  ...{ constant: 0, argument: 0, unknown: 0, size: 0, offset: 0, groupSize: 0, rank: 0, id: 0, localId: 0, groupId: 0 },
  ...{ turn: 1, not: 1, twoTo: 1, wrap: 1, within: 1, choose: 3, turns: 3 },
};

/** The places of the terms that `term` is made of. They come first in it. */
export function operandsOf(term: Term): number[] {
  return term.slice(1, 1 + (OPERAND_COUNTS[term[0]] ?? 2)) as number[];
}

/** The places of `roots` and of all that they are made of, in order. */
export function termsBehind(terms: readonly Term[], roots: readonly number[]): number[] {
  const found = new Set(roots);
  for (const place of found) for (const operand of operandsOf(terms[place]!)) found.add(operand);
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
  /** The numbers after those of the kernel's parameters stand for its `arrays`. */
  readonly parameter: number;
  readonly writes: boolean;
  /** The term for its first byte. */
  readonly offset: number;
  readonly bytes: number;
  /** The term for whether a work-item gets here. */
  readonly when: number;
  /** The term for whether it gets here and the access counts: a write always does, and a read if its value reaches one. */
  readonly countsWhen: number;
  /** Such as `square.cl:3`. */
  readonly place: string;
  /** Such as `y[i]`. */
  readonly text: string;
  /**
   * Accesses with one phase have no barrier between them in the text. An atomic access has none, nor has one that a lock may
   * protect.
   */
  readonly phase?: number;
  /** The term for the integer that a write stores, if that is short and no data decides it. */
  readonly stored?: number;
  /** The reads that surely go into what a write stores, by their positions among the accesses. */
  readonly loads?: readonly number[];
  /** Whether a write's type has padding, which it may leave as it was. */
  readonly isPadded?: boolean;
}

export interface Indexes {
  readonly terms: readonly Term[];
  readonly accesses: readonly IndexedAccess[];
  readonly arrays?: readonly FixedArray[];
  /** The parameters that may be read, and written, at places that `accesses` does not have. */
  readonly readElsewhere: readonly number[];
  readonly writtenElsewhere: readonly number[];
  /** True only where that is sure. */
  readonly hasNoBarrier?: boolean;
}
