// Tracks the memory that is not behind a pointer argument: fixed-length arrays, which are numbered after the kernel's
// parameters, and structs passed by value. A struct argument's integer fields are known at launch, provided that the
// kernel writes neither to the struct nor to a copy of it.

import type { Scalar } from '../../../layout/types';
import { type CType, innermost, sizeOf } from '../../syntax/CType';
import type { Variable } from '../../syntax/tree';
import type { Address } from './State';
import type { FixedArray } from './Term';
import { limitsOf, type TermList, ZERO } from './TermList';

/** In a struct with room for more integers than this, a field at a variable offset is unknown. */
const MAX_CHOICES = 64;

export class MemoryObjects {
  readonly arrays: FixedArray[] = [];
  /** The struct parameters whose fields were assumed to have the host's values. */
  readonly readStructs = new Set<number>();
  /** The struct parameters that the kernel writes to. */
  readonly changedStructs = new Set<number>();
  private readonly addresses = new Map<Variable, Address>();

  constructor(
    private readonly termList: TermList,
    private readonly parameters: readonly Variable[],
  ) {}

  isPointerArgument({ parameter }: Address): boolean {
    return this.parameters[parameter]?.type.kind === 'pointer';
  }

  isStruct({ parameter }: Address): boolean {
    return this.parameters[parameter]?.type.kind === 'composite';
  }

  isArray({ parameter }: Address): boolean {
    return parameter >= this.parameters.length;
  }

  /** Whether a write to this address is visible to the host: it is behind a pointer argument that is not `local`. */
  isVisibleToHost({ parameter }: Address): boolean {
    const type = this.parameters[parameter]?.type;
    return type?.kind === 'pointer' && innermost(type.to).space !== 'local';
  }

  /** Whether an access to a fixed-length array is in bounds in every launch. */
  isInsideArray({ parameter, offset }: Address, bytes: number): boolean {
    const array = this.arrays[parameter - this.parameters.length];
    return array !== undefined && this.termList.isWithin(offset, [0, array.bytes - bytes]);
  }

  /** Declares a struct variable. A copy of a struct argument is treated as an alias of that argument. */
  declareStruct(variable: Variable, copyOf: Address | undefined): void {
    if (copyOf) this.addresses.set(variable, copyOf);
    else this.addresses.delete(variable);
  }

  /** The address of an array or of a struct argument's alias. An array gets its number on first use. */
  addressOf(variable: Variable): Address | undefined {
    const { name, type } = variable;
    const bytes = type.kind === 'array' && !this.addresses.has(variable) && sizeOf(type);
    if (bytes) {
      const lengths: number[] = [];
      for (let each: CType = type; each.kind === 'array'; each = each.of) lengths.push(each.length!);
      this.addresses.set(variable, { parameter: this.parameters.length + this.arrays.length, offset: ZERO });
      this.arrays.push({ name, space: innermost(type).space ?? 'private', lengths, bytes });
    }
    return this.addresses.get(variable);
  }

  /** The term for an integer field of a struct argument. A variable offset chooses among all possible fields. */
  field({ parameter, offset }: Address, scalar: Scalar): number {
    const { termList } = this;
    const lastOffset = sizeOf(this.parameters[parameter]!.type)! - scalar.size;
    const fieldAt = (at: number): number => termList.make(['argument', parameter, at, scalar.name], limitsOf(scalar));
    this.readStructs.add(parameter);
    const constantOffset = termList.constantOf(offset);
    if (constantOffset !== undefined && constantOffset >= 0 && constantOffset <= lastOffset)
      return fieldAt(constantOffset);
    let term = termList.unknown(limitsOf(scalar));
    if (lastOffset >= MAX_CHOICES * scalar.size) return term;
    for (let at = 0; at <= lastOffset; at += scalar.size)
      term = termList.choose(termList.apply('equal', offset, termList.constant(at)), fieldAt(at), term);
    return term;
  }
}
