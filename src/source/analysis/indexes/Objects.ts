import type { Scalar } from '../../../layout/types';
import { type CType, innermost, sizeOf } from '../../syntax/CType';
import type { Variable } from '../../syntax/tree';
import type { Address } from './State';
import type { FixedArray } from './Term';
import { limitsOf, type TermList, ZERO } from './TermList';

/** A struct with more integers than this is read only at constant indexes. */
const MAX_CHOICES = 64;

/**
 * The memory that no pointer argument stands for: arrays of a fixed length, which are numbered after the kernel's parameters, and
 * structs that are passed by value. A struct's integers are known for as long as nothing writes to it, or to a copy of it.
 */
export class Objects {
  readonly arrays: FixedArray[] = [];
  /** The structs whose fields were taken as the host gave them, and those that are written to. */
  readonly readStructs = new Set<number>();
  readonly changedStructs = new Set<number>();
  private readonly addresses = new Map<Variable, Address>();

  constructor(
    private readonly list: TermList,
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

  /** Whether what is stored there is a result of the kernel. */
  isResult({ parameter }: Address): boolean {
    const type = this.parameters[parameter]?.type;
    return type?.kind === 'pointer' && innermost(type.to).space !== 'local';
  }

  /** Whether an access to a fixed array is inside it whatever the launch. */
  isInsideArray({ parameter, offset }: Address, bytes: number): boolean {
    const array = this.arrays[parameter - this.parameters.length];
    return array !== undefined && this.list.isWithin(offset, [0, array.bytes - bytes]);
  }

  /** Starts a struct variable, which shares the memory of the struct argument that it copies. */
  declareStruct(variable: Variable, copyOf: Address | undefined): void {
    if (copyOf) this.addresses.set(variable, copyOf);
    else this.addresses.delete(variable);
  }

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

  /** The term for an integer in a struct argument. */
  field({ parameter, offset }: Address, scalar: Scalar): number {
    const { list } = this;
    const last = sizeOf(this.parameters[parameter]!.type)! - scalar.size;
    const fieldAt = (at: number): number => list.make(['argument', parameter, at, scalar.name], limitsOf(scalar));
    this.readStructs.add(parameter);
    const known = list.constantOf(offset);
    if (known !== undefined && known >= 0 && known <= last) return fieldAt(known);
    let term = list.unknown(limitsOf(scalar));
    if (last >= MAX_CHOICES * scalar.size) return term;
    for (let at = 0; at <= last; at += scalar.size)
      term = list.choose(list.apply('equal', offset, list.constant(at)), fieldAt(at), term);
    return term;
  }
}
