import { spelled, type Token } from '../preprocess/tokenize';
import { type AddressSpace, type CType, innermost, pointeeOf, sizeOf } from '../syntax/CType';
import type { Expression, Span, Variable } from '../syntax/tree';
import { Unreadable } from '../text/Unreadable';
import { IMAGE, type Legend, type NamedArray, type Site } from './report';

/** The work-item's state, which every rewritten function takes. */
export const STATE = 'easycl__own';

/** Text for the tokens of `span`. An empty span inserts. */
export type Edit = readonly [span: Span, text: string];

/** The span of a single token. */
export const one = (start: number): Span => ({ start, end: start + 1 });

const SPACE_BITS: Record<AddressSpace, number> = { private: 0, global: 0x4000, local: 0x8000, constant: 0xc000 };
const MAX_SITE_TEXT = 80;

export const spaceOf = (type: CType): AddressSpace => innermost(type).space ?? 'private';
export const spaceBitsOf = (type: CType): number => SPACE_BITS[spaceOf(type)];

/** A pointer's address as a `ulong`. */
export function addressOf(pointer: string, pointee: CType): string {
  return `${spaceOf(pointee) === 'constant' ? 'EASYCL_CONSTANT_ADDRESS' : 'EASYCL_ADDRESS'}((${pointer}))`;
}

/** What the rewriting of one unit shares: its tokens, new names, and the numbers of its accesses and arrays. */
export class Output implements Legend {
  readonly sites: Site[] = [];
  readonly variables: NamedArray[] = [];
  /** Whether a pointer is loaded from memory or made from an integer, so that its array must be looked up. */
  looksUpPointers = false;
  private readonly numbers = new Map<Variable, number>();
  private names = 0;

  constructor(
    readonly tokens: readonly Token[],
    readonly firstVariable: number,
  ) {}

  newName(): string {
    return `easycl__${++this.names}`;
  }

  /** The tokens of `span`, with `edits` made. Those must not overlap. */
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

  /** The type of an expression's value: unqualified, and a pointer if it is an array. Only the compiler can name every type. */
  typeOf(value: Expression): string {
    while (value.kind === 'binary' && /^[+-]$/.test(value.operator) && pointeeOf(value.type)) value = value.left;
    return `__typeof__(((void)0, ${this.text(value)}))`;
  }

  /** Gives an access its number. */
  site(span: Span, verb: Site['verb'], rank?: number): number {
    const text = spelled(this.tokens.slice(span.start, span.end));
    const shown = text.length > MAX_SITE_TEXT ? `${text.slice(0, MAX_SITE_TEXT)}...` : text;
    return this.sites.push({ place: this.placeOf(span), verb, text: shown, rank });
  }

  /** The bounds of a variable's own memory. */
  boundsOf(variable: Variable): string {
    const { name, type } = variable;
    if (!this.numbers.has(variable)) {
      this.numbers.set(variable, this.firstVariable + this.variables.length);
      // An index into a lone struct or vector counts its members or lanes, so that is told in bytes.
      const hasParts = type.kind === 'composite' || (type.kind === 'numeric' && type.numeric.width > 1);
      this.variables.push({ name, space: spaceOf(type), elementBytes: hasParts ? undefined : sizeOf(innermost(type)) });
    }
    const number = this.numbers.get(variable)!;
    if (number >= IMAGE) throw new Unreadable('has too many arrays');
    // The address goes through a variable, since rusticl aborts on a constant expression that makes one an integer.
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
