// Parses types. A C declaration has specifiers (`global const float`), followed by declarators (`*x`, `y[4]`). This
// file reads both, and the structs, unions, enums and attributes in them.

import { NUMERIC_TYPES } from '../../layout/types';
import { nested, Unreadable } from '../text/Unreadable';
import { constantValue } from './constantValue';
import { type CType, innermost, integerType, numericType, type Parameter, qualified, UNKNOWN_TYPE } from './CType';
import type { Cursor } from './Cursor';
import { type DeclaredMember, layOut } from './layOut';
import type { Expression } from './tree';

/** What stands before the declarators of a declaration. */
export interface Specifiers extends Pick<Parameter, 'type' | 'typeName' | 'access'> {
  /** `typedef`, `static` and the like, and the names of attributes. */
  readonly words: Set<string>;
}

export interface Declared {
  readonly name: string;
  readonly type: CType;
}

interface Attributes {
  readonly words: Set<string>;
  aligned?: number;
}

const QUALIFIER =
  /^(?!extension)(?:__)?(global|constant|local|private|generic|const|volatile|restrict|read_only|write_only|read_write|typedef|static|extern|inline|kernel|register|auto|extension)(?:__)?$/;
const INTEGER_KEYWORD = /^(signed|unsigned|char|short|int|long)$/;
const OPAQUE_TYPE = /^(void|image\w+_t|sampler_t|event_t|clk_event_t|queue_t|ndrange_t|reserve_id_t)$/;
const INTRODUCES_TYPE = /^(struct|union|enum|_*typeof_*|__attribute(__)?)$/;
/** Attributes that change what a type or a name means, in ways that the front end does not model. */
const UNSUPPORTED_ATTRIBUTE =
  /^(vector_size|mode|alias|weakref|ifunc|cleanup|transparent_union|address_space|opencl_(global|local|constant|private|generic))$/;
/** Built-in types that are integers under another name. */
const INTEGER_ALIASES = new Map(
  Object.entries({ atomic_flag: 'int', cl_mem_fence_flags: 'uint', memory_order: 'int', memory_scope: 'int' }),
);

/** The most dimensions that an array may have. It is limited because each use of the type walks them all. */
const MAX_RANK = 32;
const rankOf = (type: CType): number => (type.kind === 'array' ? 1 + rankOf(type.of) : 0);

export class TypeParser {
  /** Tags that had `packed` or `aligned` in a declaration without a body. Their layout is uncertain. */
  private readonly tagsWithEarlyAttributes = new Set<string>();

  /** `parseOperand` reads an expression that has no top-level comma, such as an array's length. */
  constructor(
    private readonly cursor: Cursor,
    private readonly parseOperand: () => Expression,
    readonly wordBytes: number,
    private readonly packsStructs: boolean,
  ) {}

  startsType(ahead = 0): boolean {
    const text = this.cursor.peek(ahead);
    return (
      QUALIFIER.test(text) ||
      INTEGER_KEYWORD.test(text) ||
      INTRODUCES_TYPE.test(text) ||
      this.namedType(text) !== undefined
    );
  }

  /** Reads a type without a declared name, as in a cast or `sizeof`. */
  typeName(): CType {
    return this.declarator(this.specifiers().type).type;
  }

  specifiers(): Specifiers {
    const { cursor } = this;
    const attributes: Attributes = { words: new Set() };
    const integerWords: string[] = [];
    let type: CType | undefined;
    let typeName = '';
    for (;;) {
      this.qualifiers(attributes);
      const text = cursor.peek();
      if (INTEGER_KEYWORD.test(text)) integerWords.push(cursor.next().text);
      else if (type || integerWords.length > 0) break;
      else if (/^(struct|union|enum)$/.test(text)) [type, typeName] = nested(() => this.taggedType(), 2);
      else if (/^_*typeof_*$/.test(text)) type = nested(() => this.typeOfOperand());
      else {
        type = this.namedType(text) ?? cursor.fail();
        typeName = cursor.next().text;
      }
    }
    if (!type) {
      if (integerWords.filter((word) => word === 'long').length > 1) cursor.fail();
      const size = ['char', 'short', 'long'].find((word) => integerWords.includes(word)) ?? 'int';
      typeName = (integerWords.includes('unsigned') ? 'u' : '') + size;
      type = numericType(typeName);
    }
    const { words } = attributes;
    const access = (['read_only', 'write_only', 'read_write'] as const).find((word) => words.has(word));
    return { type: withAttributes(type!, attributes), typeName, access, words };
  }

  /** Reads a declarator. The name is empty if there is none. The names of its attributes are added to `words`. */
  declarator(base: CType, words = new Set<string>()): Declared {
    const [name, build] = this.declaratorShape();
    const attributes: Attributes = { words: new Set() };
    let type = build(base);
    while (this.cursor.peek().startsWith('__attribute')) type = this.attribute(attributes, type);
    for (const word of attributes.words) words.add(word);
    return { name, type: withAttributes(type, attributes) };
  }

  /**
   * Reads a declarator's name, pointers and suffixes. Also returns a function that builds its type from the base type,
   * because C declarators read inside out, as in `(*rows)[4]`.
   */
  private declaratorShape(): [string, (base: CType) => CType] {
    const { cursor } = this;
    if (cursor.take('*')) {
      const attributes = this.qualifiers({ words: new Set() });
      const [name, rest] = nested(() => this.declaratorShape());
      return [name, (to) => rest(withAttributes({ kind: 'pointer', to }, attributes))];
    }
    let name = '';
    let inner = (type: CType): CType => type;
    if (cursor.peek() === '(' && cursor.peek(1) !== ')' && !this.startsType(1)) {
      cursor.next();
      [name, inner] = nested(() => this.declaratorShape());
      cursor.expect(')');
    } else if (cursor.isAtName() && !cursor.peek().startsWith('__attribute')) name = cursor.next().text;

    const suffixes: ((type: CType) => CType)[] = [];
    for (;;) {
      if (cursor.take('[')) {
        this.qualifiers({ words: new Set() });
        const length = cursor.peek() === ']' ? undefined : this.constantNumber();
        cursor.expect(']');
        suffixes.push((of) => (rankOf(of) < MAX_RANK ? { kind: 'array', of, length } : cursor.fail()));
      } else if (cursor.take('(')) {
        const parameters = nested(() => this.parameters());
        suffixes.push((result) => ({ kind: 'function', result, parameters }));
      } else return [name, (base) => inner(suffixes.reduceRight((type, wrap) => wrap(type), base))];
    }
  }

  private parameters(): Parameter[] {
    const all = this.cursor.list(')', (): Parameter => {
      const { type: base, typeName, access } = this.specifiers();
      const { name, type } = this.declarator(base);
      return { name, type: type.kind === 'array' ? { kind: 'pointer', to: type.of } : type, typeName, access };
    });
    return all.filter(({ type }) => type.kind !== 'opaque' || type.name !== 'void');
  }

  /** The type that a typedef or a built-in type name stands for. */
  private namedType(name: string): CType | undefined {
    const meaning = this.cursor.meaningOf(name);
    if (meaning) return meaning.kind === 'type' ? meaning.type : undefined;
    const plain = INTEGER_ALIASES.get(name) ?? name.replace(/^atomic_/, '');
    if (NUMERIC_TYPES.has(plain)) return numericType(plain);
    if (/^(size|ptrdiff|u?intptr)_t$/.test(plain)) return integerType(this.wordBytes, /^[su]/.test(plain));
    if (name === 'bool' || name === '_Bool') return { ...numericType('uchar'), isBool: true };
    return OPAQUE_TYPE.test(name) ? { kind: 'opaque', name } : undefined;
  }

  private qualifiers(attributes: Attributes): Attributes {
    for (;;) {
      const text = this.cursor.peek();
      if (text.startsWith('__attribute')) this.attribute(attributes);
      else if (QUALIFIER.test(text)) attributes.words.add(QUALIFIER.exec(this.cursor.next().text)![1]!);
      else return attributes;
    }
  }

  /** Reads one `__attribute__((...))` into `attributes`. Returns `type`, as a vector after `ext_vector_type`. */
  private attribute(attributes: Attributes, type = UNKNOWN_TYPE): CType {
    const { cursor } = this;
    cursor.next();
    cursor.expect('(');
    cursor.expect('(');
    cursor.list(')', () => {
      const name = cursor.next().text.replace(/^__(.*)__$/, '$1');
      if (UNSUPPORTED_ATTRIBUTE.test(name)) throw new Unreadable(`uses the attribute ${name}`);
      attributes.words.add(name);
      if (name === 'aligned') attributes.aligned = 0;
      if (cursor.peek() !== '(') return;
      if (name !== 'aligned' && name !== 'ext_vector_type') return cursor.skipBrackets();
      cursor.expect('(');
      const count = this.constantNumber();
      cursor.expect(')');
      const vector = type.kind === 'numeric' ? `${type.numeric.name}${count}` : '';
      if (name === 'aligned') attributes.aligned = count ?? 0;
      else type = NUMERIC_TYPES.has(vector) ? { ...type, ...numericType(vector) } : cursor.fail();
    });
    cursor.expect(')');
    return type;
  }

  private constantNumber(): number | undefined {
    const value = constantValue(nested(this.parseOperand));
    return value === undefined ? undefined : Number(value);
  }

  private typeOfOperand(): CType {
    const { cursor } = this;
    cursor.next();
    cursor.expect('(');
    const type = this.startsType() ? this.typeName() : this.parseOperand().type;
    if (type === UNKNOWN_TYPE) cursor.fail();
    cursor.expect(')');
    return type;
  }

  private trailingAttributes(attributes: Attributes): Attributes {
    while (this.cursor.peek().startsWith('__attribute')) this.attribute(attributes);
    return attributes;
  }

  /** Reads a struct, union or enum, with or without a body. Returns its type and a name such as `struct Pair`. */
  private taggedType(): [CType, string] {
    const { cursor } = this;
    const keyword = cursor.next().text;
    const attributes = this.trailingAttributes({ words: new Set() });
    const tag = `${keyword} ${cursor.isAtName() ? cursor.next().text : '{...}'}`;
    const hasBody = cursor.take('{');
    const isNew = tag.endsWith('}') || ((hasBody || cursor.peek() === ';') && !cursor.isDeclaredInThisScope(tag));
    const known = isNew ? undefined : cursor.meaningOf(tag);
    let type: CType =
      known?.kind === 'type'
        ? known.type
        : { kind: 'composite', composite: { isUnion: keyword === 'union', fields: [] } };
    // Compilers differ on whether a definition inherits these attributes from an earlier declaration.
    if (!hasBody && (attributes.words.has('packed') || attributes.aligned !== undefined))
      this.tagsWithEarlyAttributes.add(tag);
    const isUncertain = this.tagsWithEarlyAttributes.has(tag);
    if (keyword === 'enum' && hasBody) type = this.enumerators(attributes, isUncertain);
    if (!known) cursor.declare(tag, { kind: 'type', type });
    if (hasBody && type.kind === 'composite') {
      if (type.composite.fields.length > 0 || type.composite.size !== undefined) cursor.fail();
      const members = this.members();
      const { words, aligned } = this.trailingAttributes(attributes);
      layOut(type.composite, members, {
        isPacked: words.has('packed'),
        aligned,
        isKnown: !this.packsStructs && !isUncertain,
      });
    }
    return [type, tag];
  }

  /** Reads an enum's body. Its type is unknown if it is packed, or if a value is unknown or does not fit an `int`. */
  private enumerators(attributes: Attributes, isUncertain: boolean): CType {
    const { cursor } = this;
    let next: bigint | undefined = 0n;
    const values = cursor.list('}', () => {
      const name = cursor.next().text;
      const value: bigint | undefined = cursor.take('=') ? constantValue(this.parseOperand()) : next;
      const fitting = value !== undefined && BigInt.asIntN(32, value) === value ? value : undefined;
      cursor.declare(name, { kind: 'enumerator', value: fitting });
      next = value === undefined ? undefined : value + 1n;
      return fitting;
    });
    if (isUncertain || values.includes(undefined) || this.trailingAttributes(attributes).words.has('packed'))
      return UNKNOWN_TYPE;
    return { ...numericType(values.some((value) => value! < 0n) ? 'int' : 'uint'), isEnum: true };
  }

  private members(): DeclaredMember[] {
    const { cursor } = this;
    const members: DeclaredMember[] = [];
    while (!cursor.take('}')) {
      if (cursor.take(';')) continue;
      const { type, typeName, words } = this.specifiers();
      const isAnonymous = typeName.endsWith('}') && cursor.peek() === ';';
      const declared = cursor.list(';', () => this.declarator(type, words));
      for (const each of isAnonymous ? [{ name: '', type }] : declared) {
        if (!each.name && !isAnonymous) cursor.fail();
        const inner = innermost(each.type);
        if (inner.kind === 'composite' && inner.composite.fields.length === 0) cursor.fail();
        members.push({ ...each, hasOwnPacking: words.has('packed') });
      }
    }
    return members;
  }
}

function withAttributes(type: CType, { words, aligned }: Attributes): CType {
  const space = (['global', 'constant', 'local', 'private'] as const).find((word) => words.has(word));
  const result = qualified(type, { space, isConst: words.has('const') });
  return aligned === undefined ? result : { ...result, aligned };
}
