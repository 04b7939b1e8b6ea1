// Adds bounds checks to the body of one function. Each memory access becomes a statement expression, `({ ... })`, that
// computes the address once, checks it, and makes the access only if it is in bounds. In outline, a read of `x[i]`
// becomes:
//
//   ({ p = x + i, fits = easycl__check(state, site, bounds_of_x, p, sizeof(*p)); fits ? *p : 0; })
//
// A bad access does not end the work-item, so all work-items of a group still reach the same barriers.

import { type CType, integerOf, pointeeOf } from '../syntax/CType';
import {
  childrenOf,
  type Expression,
  type ExpressionOf,
  type FunctionDefinition,
  type Span,
  type Statement,
} from '../syntax/tree';
import { checkBuiltInCall } from './builtInCalls';
import { ITERATIONS_AFTER_BAD_ACCESS, type Loops } from './loops';
import { addressOf, type Edit, type Output, STATE } from './Output';
import { containerOf, type ExpressionRewriter, Pointers } from './Pointers';

/** How to call a function of the user's. */
export interface Callee {
  /** The name of its rewritten copy, or undefined if it needs none. */
  readonly copy: string | undefined;
  readonly takesPointer: readonly boolean[];
}

/** What a function's rewriter needs from the rewriter of the whole unit. */
export interface UnitContext {
  readonly output: Output;
  readonly loops: Loops;
  /** The extra arguments that every copy of a function takes after its own, and passes on to its callees. */
  readonly extraArguments: readonly string[];
  /** Undefined for a built-in function. */
  calleeOf(call: ExpressionOf<'call'>): Callee | undefined;
}

const isExpression = (node: Expression | Statement): node is Expression => 'start' in node;
const isString = ({ kind, type }: Expression): boolean => kind === 'constant' && type.kind === 'pointer';
const zeroOf = (type: CType): string => (type.kind === 'composite' ? '{}' : '0');

export class BodyRewriter implements ExpressionRewriter {
  readonly pointers: Pointers;
  private readonly output: Output;
  private readonly counters: string[] = [];

  constructor(
    private readonly unit: UnitContext,
    private readonly definition: FunctionDefinition,
  ) {
    this.output = unit.output;
    this.pointers = new Pointers(this.output, this);
  }

  /** Declarations of the variables that the rewritten code needs, for the top of the function. */
  get declarations(): string {
    return [...this.pointers.declarations, ...this.counters].join(' ');
  }

  editsOf(statement: Statement): Edit[] {
    if (statement.kind === 'declaration' && statement.value) {
      const { variable, value } = statement;
      // A static or `constant` variable needs a compile-time initialiser, which must stay as it is.
      if (
        variable.isStatic ||
        variable.type.space === 'constant' ||
        (pointeeOf(variable.type)?.space === 'constant' && variable.type.kind === 'array')
      )
        return [];
      if (variable.type.kind === 'pointer') {
        const isBraced = this.output.tokens[value.start]!.text === '{';
        const pointer = isBraced && value.kind === 'cast' ? value.operand : value;
        return [[value, this.pointers.savingBounds(variable, pointer, `__typeof__(((void)0, ${variable.name}))`)]];
      }
    }
    if (statement.kind === 'return' && statement.value && this.definition.type.result.kind === 'pointer')
      return [[statement.value, this.pointers.returning(statement.value)]];
    if (statement.kind === 'case') return [];
    if (statement.kind === 'goto' && this.unit.loops.jumpNeedsLimit(statement.span, this.definition))
      return [[statement.span, `if (${this.newLoopLimit()}) ${this.output.text(statement.span)} else ;`]];
    if (statement.kind !== 'loop' || !this.unit.loops.needsLimit(statement, this.definition))
      return this.editsWithin(statement);

    const { test, testStart } = statement;
    const limit = this.newLoopLimit();
    const edit: Edit = test
      ? [test, `(${this.value(test)}) && ${limit}`]
      : [{ start: testStart!, end: testStart! }, limit];
    return [edit, ...this.editsWithin(statement, [edit])];
  }

  replacing(expression: Expression, ...replacements: Edit[]): string {
    return this.output.text(expression, [...replacements, ...this.editsWithin(expression, replacements)]);
  }

  /** The rewritten code for an expression's value. */
  value(expression: Expression): string {
    this.pointers.refuseSharedStructWithPointers(expression);
    switch (expression.kind) {
      case 'dereference':
      case 'member':
      case 'swizzle':
        if (containerOf(expression).kind !== 'dereference') return this.replacing(expression);
        if (expression.type.kind === 'array') return this.pointers.lvalue(expression).code;
        return this.read(expression);
      case 'address':
        return containerOf(expression.operand).kind === 'dereference'
          ? this.pointers.of(expression).code
          : this.replacing(expression);
      case 'assignment':
        return this.assignment(expression);
      case 'call':
        return this.call(expression);
      case 'cast': {
        const { operand, type } = expression;
        const escapes = pointeeOf(operand.type) && integerOf(type) && !isString(operand);
        return escapes
          ? this.replacing(expression, [operand, this.pointers.savingBounds(undefined, operand)])
          : this.replacing(expression);
      }
      case 'list': {
        const stored = expression.items.filter((item) => pointeeOf(item.type) && !isString(item));
        return this.replacing(
          expression,
          ...stored.map((item): Edit => [item, this.pointers.savingBounds(undefined, item)]),
        );
      }
      default:
        return this.replacing(expression);
    }
  }

  /** A condition to add to a loop. It turns false once the loop has run its allowed iterations after a bad access. */
  private newLoopLimit(): string {
    const turns = this.output.newName();
    this.counters.push(`int ${turns} = 0;`);
    return `(${STATE}->site == 0 || ${turns}++ < ${ITERATIONS_AFTER_BAD_ACCESS})`;
  }

  /** The edits for all children of `node`, except those that `done` already replaces. */
  private editsWithin(node: Expression | Statement, done: readonly Edit[] = []): Edit[] {
    const replaced = new Set<Span>(done.map(([span]) => span));
    return childrenOf(node).flatMap((child): Edit[] => {
      if (!isExpression(child)) return this.editsOf(child);
      return replaced.has(child) ? [] : [[child, this.value(child)]];
    });
  }

  /**
   * The parts of a checked access to `lvalue`. `variables` declares the temporaries, and `test` computes the address
   * and sets the variable named `fits`. `place` is the lvalue in terms of that address, so nothing is evaluated twice.
   */
  private checkedAccess(lvalue: Expression, verb: 'read' | 'wrote' | 'updated') {
    const { output, pointers } = this;
    const pathTo = (part: Expression): string =>
      part.kind === 'member' || part.kind === 'swizzle'
        ? pathTo(part.operand) + pointers.selectorOf(part)
        : `(*${name})`;
    const { operand } = containerOf(lvalue) as ExpressionOf<'dereference'>;
    const { code, bounds } = pointers.of(operand);
    const name = output.newName();
    const fits = output.newName();
    // A lane has no address, so its whole vector is checked.
    let addressed = lvalue;
    while (addressed.kind === 'swizzle') addressed = addressed.operand;
    const part = pathTo(addressed);
    const common = `${STATE}, ${output.addSite(lvalue, verb)}, ${bounds}`;
    const check =
      `easycl__check(${common}, ${addressOf(`&${part}`, addressed.type)}, sizeof(${part})) && ` +
      `easycl__check_alignment(${common}, ${addressOf(name, addressed.type)}, __alignof__(*${name}))`;
    const variables = `${pointers.declare(name, operand)} int ${fits};`;
    const test = `${name} = ${code}, ${fits} = ${check}`;
    return { variables, test, fits, place: pathTo(lvalue) };
  }

  private read(lvalue: Expression): string {
    const { variables, test, fits, place } = this.checkedAccess(lvalue, 'read');
    const type = this.output.typeOf(lvalue);
    const zero = this.output.newName();
    const name = this.output.newName();
    // Most types use `?:`, since a struct with const fields cannot be assigned. Integers use `if`, because Mesa's zink
    // driver crashes on `?:` with a char.
    const load = integerOf(lvalue.type)
      ? `${type} ${name} = 0; if (${fits}) ${name} = ${place};`
      : `${type} ${zero} = ${zeroOf(lvalue.type)}; ${type} ${name} = ${fits} ? ${place} : ${zero};`;
    return `({ ${variables} ${test}; ${load} ${name}; })`;
  }

  private assignment(assignment: ExpressionOf<'assignment'>): string {
    const { output, pointers } = this;
    const { operator, left, right, givesOldValue } = assignment;
    // The parser gives `x++` a right side of 1 that spans the whole expression.
    const isIncrement = right.start <= left.start;
    const variable = left.kind === 'variable' ? left.variable : undefined;
    const type = output.typeOf(left);
    const isPointer = left.type.kind === 'pointer' && operator === '' && !(isString(right) && !variable);
    let source = '1';
    if (!isIncrement) source = isPointer ? pointers.savingBounds(variable, right, type) : this.value(right);
    if (containerOf(left).kind !== 'dereference')
      return isIncrement ? output.text(assignment) : output.text(assignment, [[right, source]]);

    const { variables, test, fits, place } = this.checkedAccess(left, operator ? 'updated' : 'wrote');
    const name = output.newName();
    const store = `if (${fits}) ${place} = ${name};`;
    if (!operator) return `({ ${type} ${name} = (${source}); ${variables} ${test}; ${store} ${name}; })`;
    // Both sides stay in one expression, so that the compiler evaluates them in the same order as in the original, and
    // still fuses a multiply with an add.
    const loaded = `(*(${test}, ${name} = ${fits} ? ${place} : ${name}, &${name}))`;
    const step = givesOldValue ? loaded + operator + operator : operator + operator + loaded;
    const result = output.newName();
    const update = `${type} ${result} = (${isIncrement ? step : `${loaded} ${operator}= (${source})`});`;
    return `({ ${variables} ${type} ${name} = 0; ${update} ${store} ${result}; })`;
  }

  private call(call: ExpressionOf<'call'>): string {
    const { output, pointers } = this;
    const callee = this.unit.calleeOf(call);
    if (!callee) return checkBuiltInCall({ output, pointers, values: this }, call) ?? this.replacing(call);
    const { copy, takesPointer } = callee;
    if (!copy) return this.replacing(call);
    // Bounds are valid only after their pointer is evaluated. They come last, and Clang evaluates arguments left to
    // right.
    const args = call.items.map((item, at) =>
      takesPointer[at] ? pointers.of(item) : { code: this.value(item), bounds: [] },
    );
    const added = [...this.unit.extraArguments, ...args.flatMap(({ bounds }) => bounds)];
    return `${copy}(${[...args.map(({ code }) => `(${code})`), ...added].join(', ')})`;
  }
}
