// The syntax tree that the parser produces. Names are resolved, and every expression has its type.

import type { Token } from '../preprocess/tokenize';
import type { Unreadable } from '../text/Unreadable';
import type { CType } from './CType';

export interface Variable {
  readonly name: string;
  readonly type: CType;
  /** Whether it has static storage: it is declared outside all functions, or is `static` or `extern`. */
  readonly isStatic: boolean;
  /**
   * Whether it can change without an assignment to its name: `&` is applied to it or to a part of it, or it is `local`.
   */
  isAddressTaken: boolean;
  /** For an integer that never changes, its value if that is known. */
  constant?: bigint;
}

/** A range of indexes into the unit's tokens. `end` is exclusive. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

export type Expression = Span & { readonly type: CType } & ExpressionForm;

export type ExpressionForm =
  | { readonly kind: 'integer'; readonly value: bigint }
  /** A constant with no known integer value: a float, a string, or one that the driver defines. */
  | { readonly kind: 'constant' }
  | { readonly kind: 'variable'; readonly variable: Variable }
  | { readonly kind: 'unary'; readonly operator: string; readonly operand: Expression }
  | { readonly kind: 'cast' | 'address'; readonly operand: Expression }
  /** `*p`, and `p[i]` as `*(p + i)`. */
  | { readonly kind: 'dereference'; readonly operand: Expression }
  | { readonly kind: 'member'; readonly operand: Expression; readonly offset: number | undefined }
  /** Components (lanes) of a vector, as in `v.xy`. `lanes` is undefined if the vector's type is unknown. */
  | { readonly kind: 'swizzle'; readonly operand: Expression; readonly lanes: readonly number[] | undefined }
  /** Where a pointer and an integer are added, the pointer is on the left. */
  | { readonly kind: 'binary'; readonly operator: string; readonly left: Expression; readonly right: Expression }
  /** `operator` is `+` for `+=`, and empty for `=`. `x++` is parsed as `x += 1` with `givesOldValue`. */
  | {
      readonly kind: 'assignment';
      readonly operator: string;
      readonly left: Expression;
      readonly right: Expression;
      readonly givesOldValue: boolean;
    }
  /** `test ? left : right`. */
  | { readonly kind: 'choice'; readonly test: Expression; readonly left: Expression; readonly right: Expression }
  | { readonly kind: 'call'; readonly name: string; readonly items: readonly Expression[] }
  /** A vector literal, or an initialiser in braces. */
  | { readonly kind: 'list'; readonly items: readonly Expression[] }
  /** A statement expression, `({ ... })`, whose value is that of `result`. */
  | { readonly kind: 'statements'; readonly body: Statement; readonly result: Expression | undefined };

export type ExpressionOf<Kind extends ExpressionForm['kind']> = Expression & { readonly kind: Kind };

export interface Loop {
  readonly kind: 'loop';
  readonly test: Expression | undefined;
  /** For a `for` loop, the token index where its test starts, or would start if it has none. */
  readonly testStart?: number;
  readonly step: Expression | undefined;
  readonly body: Statement;
  /** True for `do ... while`. */
  readonly isDoWhile: boolean;
}

export type Statement =
  | { readonly kind: 'block'; readonly items: readonly Statement[] }
  | { readonly kind: 'expression'; readonly value: Expression }
  | { readonly kind: 'declaration'; readonly variable: Variable; readonly value: Expression | undefined }
  | {
      readonly kind: 'if';
      readonly test: Expression;
      readonly body: Statement;
      readonly otherwise: Statement | undefined;
    }
  | Loop
  | { readonly kind: 'switch'; readonly test: Expression; readonly body: Statement }
  /** A label of a `switch`. `default` has no value. */
  | { readonly kind: 'case'; readonly value: Expression | undefined }
  | { readonly kind: 'return'; readonly value: Expression | undefined }
  | { readonly kind: 'break' | 'continue' | 'goto'; readonly span: Span };

export interface FunctionDefinition {
  readonly name: string;
  readonly type: CType & { kind: 'function' };
  readonly parameters: readonly Variable[];
  readonly body: Statement | Unreadable;
  /** The depth of its body's tree. Code that recurses into the body passes this to `nested`, to bound the stack. */
  readonly depth: number;
  /** Whether a call of its name could mean another function: an overload, or a built-in one. */
  readonly isOverloaded: boolean;
  readonly isKernel: boolean;
  /** The tokens of the whole definition. */
  readonly span: Span;
  /** The token index of its opening brace. */
  readonly bodyStart: number;
  /** All tokens of its translation unit, which spans index into. */
  readonly tokens: readonly Token[];
  /** The bytes of its private arrays and structs. */
  readonly privateBytes: number;
  /** The bytes of its `local` variables. */
  readonly localBytes: number;
}

/** A parsed translation unit: one source text with its headers. */
export interface ParsedUnit {
  readonly functions: ReadonlyMap<string, readonly FunctionDefinition[]>;
  /**
   * For each top-level function and typedef, the names of the functions, types and keywords that it uses. These come
   * from its tokens, so they are known even for code that could not be parsed.
   */
  readonly mentions: ReadonlyMap<string, ReadonlySet<string>>;
  /** Why each declaration could not be parsed, by name. The empty name stands for those whose name is unclear. */
  readonly unparsed: ReadonlyMap<string, Unreadable>;
  /** The types of kernels' parameters by name, such as `Pair` or `enum Mode`, as defined at the end of the unit. */
  readonly parameterTypes: ReadonlyMap<string, CType>;
}

/** The expressions and statements directly inside `node`, in the order of the source. */
export function childrenOf(node: Expression | Statement): readonly (Expression | Statement)[] {
  if ('items' in node) return node.items;
  const parts = node as Partial<Record<(typeof CHILD_KEYS)[number], Expression | Statement | bigint>>;
  return CHILD_KEYS.map((name) => parts[name]).filter((part) => typeof part === 'object');
}

/**
 * The depth of the tree under `root`. It can exceed the parser's own recursion, since a chain such as `a + b + c` is
 * parsed in a loop but has a level for each operator.
 */
export function depthOf(root: Statement): number {
  let depth = 0;
  for (let level: (Expression | Statement)[] = [root]; level.length > 0; level = level.flatMap(childrenOf)) depth++;
  return depth;
}

const CHILD_KEYS = ['operand', 'test', 'left', 'right', 'value', 'body', 'otherwise', 'step', 'result'] as const;

/** The variable `v` in `v`, `v.member` or `v.xy`. Undefined for any other expression. */
export function rootVariable(target: Expression): Variable | undefined {
  while (target.kind === 'member' || target.kind === 'swizzle') target = target.operand;
  return target.kind === 'variable' ? target.variable : undefined;
}
