import type { Token } from '../preprocess/tokenize';
import type { Unreadable } from '../text/Unreadable';
import type { CType } from './CType';

/** The parsed program. Names are resolved, and every expression has its type. */

export interface Variable {
  readonly name: string;
  readonly type: CType;
  /** Declared outside all functions, or `static`. */
  readonly isLasting: boolean;
  /** Whether `&` is applied to it or to a part of it, so that it can change with no assignment to its name. */
  isAddressTaken: boolean;
  /** For an integer that never changes, its value if that is known. */
  constant?: bigint;
}

/** Where an expression stands among its unit's tokens: from `start` up to `end`. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

export type Expression = Span & { readonly type: CType } & ExpressionForm;

export type ExpressionForm =
  | { readonly kind: 'integer'; readonly value: bigint }
  /** A float, a string, or a constant of the driver's. */
  | { readonly kind: 'constant' }
  | { readonly kind: 'variable'; readonly variable: Variable }
  | { readonly kind: 'unary'; readonly operator: string; readonly operand: Expression }
  | { readonly kind: 'cast' | 'address'; readonly operand: Expression }
  /** `*p`, and `p[i]` as `*(p + i)`. */
  | { readonly kind: 'dereference'; readonly operand: Expression }
  | { readonly kind: 'member'; readonly operand: Expression; readonly offset: number | undefined }
  /** Lanes of a vector; undefined if they cannot be told. */
  | { readonly kind: 'swizzle'; readonly operand: Expression; readonly lanes: readonly number[] | undefined }
  /** Where a pointer and an integer are added, the pointer is on the left. */
  | { readonly kind: 'binary'; readonly operator: string; readonly left: Expression; readonly right: Expression }
  /** `operator` is empty for `=`. `x++` is `x += 1` that gives the old value. */
  | {
      readonly kind: 'assignment';
      readonly operator: string;
      readonly left: Expression;
      readonly right: Expression;
      readonly givesOldValue: boolean;
    }
  | { readonly kind: 'choice'; readonly test: Expression; readonly left: Expression; readonly right: Expression }
  | { readonly kind: 'call'; readonly name: string; readonly items: readonly Expression[] }
  /** A vector literal, or an initialiser in braces. */
  | { readonly kind: 'list'; readonly items: readonly Expression[] }
  /** `({ ... })`, whose value is that of `result`. */
  | { readonly kind: 'statements'; readonly body: Statement; readonly result: Expression | undefined };

export type ExpressionOf<Kind extends ExpressionForm['kind']> = Expression & { readonly kind: Kind };

export interface Loop {
  readonly kind: 'loop';
  readonly test: Expression | undefined;
  /** For a `for` loop, where its test stands or would stand among the tokens. */
  readonly testStart?: number;
  readonly step: Expression | undefined;
  readonly body: Statement;
  /** `do ... while`. */
  readonly testsLast: boolean;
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
  /** A label; `default` has no value. */
  | { readonly kind: 'case'; readonly value: Expression | undefined }
  | { readonly kind: 'return'; readonly value: Expression | undefined }
  | { readonly kind: 'break' | 'continue' | 'goto'; readonly span: Span };

export interface FunctionDefinition {
  readonly name: string;
  readonly type: CType & { kind: 'function' };
  readonly parameters: readonly Variable[];
  readonly body: Statement | Unreadable;
  /** The levels of its body's tree. A walk that goes on into a callee passes the callee's to `nested`. */
  readonly depth: number;
  /** Whether a call of its name could mean another function: an overload, or a built-in one. */
  readonly isOverloaded: boolean;
  readonly isKernel: boolean;
  /** The whole definition, and where its opening brace stands. */
  readonly span: Span;
  readonly bodyStart: number;
  /** The tokens of its unit. */
  readonly tokens: readonly Token[];
  /** The bytes of its private arrays and structs. */
  readonly privateBytes: number;
  readonly localBytes: number;
}

export interface ParsedUnit {
  readonly functions: ReadonlyMap<string, readonly FunctionDefinition[]>;
  /** For each name that is declared outside functions, the functions, types and keywords that it uses, parsed or not. */
  readonly mentions: ReadonlyMap<string, ReadonlySet<string>>;
  /** The names of declarations that could not be parsed, and why. An empty name stands for those that seem to have none. */
  readonly unread: ReadonlyMap<string, Unreadable>;
  /** The type names in kernels' parameters, such as `Pair` or `enum Mode`, with what they mean at the end of the unit. */
  readonly parameterTypes: ReadonlyMap<string, CType>;
}

/** The expressions and statements directly inside `node`, in the order of the source. */
export function childrenOf(node: Expression | Statement): readonly (Expression | Statement)[] {
  if ('items' in node) return node.items;
  const parts = node as Partial<Record<(typeof PARTS)[number], Expression | Statement | bigint>>;
  return PARTS.map((name) => parts[name]).filter((part) => typeof part === 'object');
}

/** The levels of the tree under `root`. A chain such as `a + b + c` is parsed in a loop, but has one for each operator. */
export function depthOf(root: Statement): number {
  let depth = 0;
  for (let level: (Expression | Statement)[] = [root]; level.length > 0; level = level.flatMap(childrenOf)) depth++;
  return depth;
}

const PARTS = ['operand', 'test', 'left', 'right', 'value', 'body', 'otherwise', 'step', 'result'] as const;

/** The variable that `target` is, or is a member or a lane of. */
export function rootVariable(target: Expression): Variable | undefined {
  while (target.kind === 'member' || target.kind === 'swizzle') target = target.operand;
  return target.kind === 'variable' ? target.variable : undefined;
}
