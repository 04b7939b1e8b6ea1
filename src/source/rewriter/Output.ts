// What all parts of the rewriter share: a way to print the unit's tokens with edits applied, fresh variable names, and
// the numbers by which a report identifies accesses and arrays.

import { sourceTextOf, type Token } from '../preprocess/tokenize';
import { type AddressSpace, type CType, innermost, pointeeOf, sizeOf } from '../syntax/CType';
import type { Expression, Span, Variable } from '../syntax/tree';
import { Unreadable } from '../text/Unreadable';
import { IMAGE, type Legend, type NamedArray, type AccessSite } from './report';

/**
 * The name of the pointer to the work-item's state (`easycl__state` in runtime.cl), which every checked function takes.
 */
export const STATE = 'easycl__own';

/** Replaces the tokens of `span` with `text`. An empty span inserts. */
export type Edit = readonly [span: Span, text: string];

/** The span of a single token. */
export const tokenSpan = (start: number): Span => ({ start, end: start + 1 });

/** The address space's bits in an array's bounds. See `EASYCL_BOUNDS` in runtime.cl. */
const SPACE_BITS: Record<AddressSpace, number> = { private: 0, global: 0x4000, local: 0x8000, constant: 0xc000 };
const MAX_SITE_TEXT = 80;

export const spaceOf = (type: CType): AddressSpace => innermost(type).space ?? 'private';
export const spaceBitsOf = (type: CType): number => SPACE_BITS[spaceOf(type)];

/** Code for a pointer's address, as a `ulong`. */
export function addressOf(pointer: string, pointee: CType): string {
  return `${spaceOf(pointee) === 'constant' ? 'EASYCL_CONSTANT_ADDRESS' : 'EASYCL_ADDRESS'}((${pointer}))`;
}

export class Output implements Legend {
  readonly sites: AccessSite[] = [];
  readonly variables: NamedArray[] = [];
  /** Whether a pointer is loaded from memory or made from an integer, so that its array must be looked up. */
  looksUpPointers = false;
  private readonly arrayNumbers = new Map<Variable, number>();
  private nameCount = 0;

  constructor(
    readonly tokens: readonly Token[],
    readonly firstVariable: number,
  ) {}

  newName(): string {
    return `easycl__${++this.nameCount}`;
  }

  /** The text of the tokens in `span`, with `edits` applied. The edits must not overlap. */
  text({ start, end }: Span, edits: readonly Edit[] = []): string {
    const parts: string[] = [];
    let at = start;
    for (const [span, text] of edits.toSorted(([a], [b]) => a.start - b.start || a.end - b.end)) {
      if (span.start < at) this.refuse(span, 'has code that cannot be rewritten');
      while (at < span.start) parts.push(this.tokens[at++]!.text);
      parts.push(text);
      at = span.end;
    }
    while (at < end) parts.push(this.tokens[at++]!.text);
    return parts.join(' ');
  }

  /**
   * Code for the type of an expression's value. It uses `__typeof__`, since the front end does not know every type. The
   * comma operator drops qualifiers, and turns an array into a pointer.
   */
  typeOf(value: Expression): string {
    while (value.kind === 'binary' && /^[+-]$/.test(value.operator) && pointeeOf(value.type)) value = value.left;
    return `__typeof__(((void)0, ${this.text(value)}))`;
  }

  /** Adds an access to the legend, and returns its number, counted from 1. */
  addSite(span: Span, verb: AccessSite['verb'], rank?: number): number {
    const text = sourceTextOf(this.tokens.slice(span.start, span.end));
    const shown = text.length > MAX_SITE_TEXT ? `${text.slice(0, MAX_SITE_TEXT)}...` : text;
    return this.sites.push({ place: this.placeOf(span), verb, text: shown, rank });
  }

  /** Code for the bounds of a variable's own memory. The variable gets an array number on first use. */
  boundsOf(variable: Variable): string {
    const { name, type } = variable;
    if (!this.arrayNumbers.has(variable)) {
      this.arrayNumbers.set(variable, this.firstVariable + this.variables.length);
      // In a single struct or vector, an index would count members or lanes, so the message gives bytes instead.
      const hasParts = type.kind === 'composite' || (type.kind === 'numeric' && type.numeric.width > 1);
      this.variables.push({ name, space: spaceOf(type), elementBytes: hasParts ? undefined : sizeOf(innermost(type)) });
    }
    const number = this.arrayNumbers.get(variable)!;
    if (number >= IMAGE) throw new Unreadable('has too many arrays');
    // The address goes through a variable, since rusticl aborts on a constant expression that casts an address to an
    // integer.
    const start = `({ __typeof__(&${name}) easycl__address = &${name}; ${addressOf('easycl__address', type)}; })`;
    return `EASYCL_BOUNDS(${start}, sizeof(${name}), ${spaceBitsOf(type) + number})`;
  }

  /** Gives up on the kernel. `problem` continues the sentence "It ...". */
  refuse(span: Span, problem: string): never {
    throw new Unreadable(`${problem} at ${this.placeOf(span)}`);
  }

  private placeOf({ start }: Span): string {
    const { file, line } = this.tokens[start]!.at;
    return `${file}:${line}`;
  }
}
