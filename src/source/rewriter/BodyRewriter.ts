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
import { type Loops, TURNS_AFTER_FAULT } from './loops';
import { addressOf, type Edit, type Output, STATE } from './Output';
import { Pointers, type Values, wholeOf } from './Pointers';

/** How to call a function of the user's. */
export interface Callee {
  /** The name of its rewritten copy, or undefined if it needs none. */
  readonly copy: string | undefined;
  readonly takesPointer: readonly boolean[];
}

export interface Surroundings {
  readonly output: Output;
  readonly loops: Loops;
  /** What each copy of a function takes after its own parameters. */
  readonly passedOn: readonly string[];
  /** Undefined for a built-in function. */
  calleeOf(call: ExpressionOf<'call'>): Callee | undefined;
}

const isExpression = (node: Expression | Statement): node is Expression => 'start' in node;
const isString = ({ kind, type }: Expression): boolean => kind === 'constant' && type.kind === 'pointer';
const zeroOf = (type: CType): string => (type.kind === 'composite' ? '{}' : '0');

/**
 * Rewrites the statements of one function. Each access becomes a statement expression, `({ ... })`, which works out the address
 * once, checks it, and makes the access only if it fits. Control flow does not change, so barriers stay uniform.
 */
export class BodyRewriter implements Values {
  readonly pointers: Pointers;
  private readonly output: Output;
  private readonly counters: string[] = [];

  constructor(
    private readonly surroundings: Surroundings,
    private readonly definition: FunctionDefinition,
  ) {
    this.output = surroundings.output;
    this.pointers = new Pointers(this.output, this);
  }

  /** The variables that the rewritten code needs. */
  get declarations(): string {
    return [...this.pointers.declarations, ...this.counters].join(' ');
  }

  editsOf(statement: Statement): Edit[] {
    if (statement.kind === 'declaration' && statement.value) {
      const { variable, value } = statement;
      // A variable that is not private, or that lasts, has a constant initialiser.
      if (
        variable.isLasting ||
        variable.type.space === 'constant' ||
        (pointeeOf(variable.type)?.space === 'constant' && variable.type.kind === 'array')
      )
        return [];
      if (variable.type.kind === 'pointer') {
        const isBraced = this.output.tokens[value.start]!.text === '{';
        const pointer = isBraced && value.kind === 'cast' ? value.operand : value;
        return [[value, this.pointers.keeping(variable, pointer, `__typeof__(((void)0, ${variable.name}))`)]];
      }
    }
    if (statement.kind === 'return' && statement.value && this.definition.type.result.kind === 'pointer')
      return [[statement.value, this.pointers.returning(statement.value)]];
    if (statement.kind === 'case') return [];
    if (statement.kind === 'goto' && this.surroundings.loops.jumpNeedsLimit(statement.span, this.definition))
      return [[statement.span, `if (${this.newLimit()}) ${this.output.text(statement.span)} else ;`]];
    if (statement.kind !== 'loop' || !this.surroundings.loops.needsLimit(statement, this.definition))
      return this.editsWithin(statement);

    const { test, testStart } = statement;
    const limit = this.newLimit();
    const edit: Edit = test
      ? [test, `(${this.value(test)}) && ${limit}`]
      : [{ start: testStart!, end: testStart! }, limit];
    return [edit, ...this.editsWithin(statement, [edit])];
  }

  replacing(expression: Expression, ...replacements: Edit[]): string {
    return this.output.text(expression, [...replacements, ...this.editsWithin(expression, replacements)]);
  }

  value(expression: Expression): string {
    this.pointers.refuseForeignStruct(expression);
    switch (expression.kind) {
      case 'dereference':
      case 'member':
      case 'swizzle':
        if (wholeOf(expression).kind !== 'dereference') return this.replacing(expression);
        if (expression.type.kind === 'array') return this.pointers.place(expression).code;
        return this.read(expression);
      case 'address':
        return wholeOf(expression.operand).kind === 'dereference'
          ? this.pointers.of(expression).code
          : this.replacing(expression);
      case 'assignment':
        return this.assignment(expression);
      case 'call':
        return this.call(expression);
      case 'cast': {
        const { operand, type } = expression;
        const leaves = pointeeOf(operand.type) && integerOf(type) && !isString(operand);
        return leaves
          ? this.replacing(expression, [operand, this.pointers.keeping(undefined, operand)])
          : this.replacing(expression);
      }
      case 'list': {
        const stored = expression.items.filter((item) => pointeeOf(item.type) && !isString(item));
        return this.replacing(
          expression,
          ...stored.map((item): Edit => [item, this.pointers.keeping(undefined, item)]),
        );
      }
      default:
        return this.replacing(expression);
    }
  }

  /** A condition that fails once a loop has had its turns after a bad access. */
  private newLimit(): string {
    const turns = this.output.newName();
    this.counters.push(`int ${turns} = 0;`);
    return `(${STATE}->site == 0 || ${turns}++ < ${TURNS_AFTER_FAULT})`;
  }

  private editsWithin(node: Expression | Statement, done: readonly Edit[] = []): Edit[] {
    const replaced = new Set<Span>(done.map(([span]) => span));
    return childrenOf(node).flatMap((child): Edit[] => {
      if (!isExpression(child)) return this.editsOf(child);
      return replaced.has(child) ? [] : [[child, this.value(child)]];
    });
  }

  /** `test` evaluates the address of `lvalue` and sets `fits`. `variables` declares what it needs, and `place` is the lvalue. */
  private checked(lvalue: Expression, verb: 'read' | 'wrote' | 'updated') {
    const { output, pointers } = this;
    const pathTo = (part: Expression): string =>
      part.kind === 'member' || part.kind === 'swizzle'
        ? pathTo(part.operand) + pointers.selectorOf(part)
        : `(*${name})`;
    const { operand } = wholeOf(lvalue) as ExpressionOf<'dereference'>;
    const { code, bounds } = pointers.of(operand);
    const [name, fits] = [output.newName(), output.newName()];
    // A lane has no address, so its whole vector is checked.
    let addressed = lvalue;
    while (addressed.kind === 'swizzle') addressed = addressed.operand;
    const part = pathTo(addressed);
    const common = `${STATE}, ${output.site(lvalue, verb)}, ${bounds}`;
    const check =
      `easycl__check(${common}, ${addressOf(`&${part}`, addressed.type)}, sizeof(${part})) && ` +
      `easycl__check_alignment(${common}, ${addressOf(name, addressed.type)}, __alignof__(*${name}))`;
    const [variables, test] = [
      `${pointers.declare(name, operand)} int ${fits};`,
      `${name} = ${code}, ${fits} = ${check}`,
    ];
    return { variables, test, fits, place: pathTo(lvalue) };
  }

  private read(lvalue: Expression): string {
    const { variables, test, fits, place } = this.checked(lvalue, 'read');
    const [type, zero, name] = [this.output.typeOf(lvalue), this.output.newName(), this.output.newName()];
    // A struct may have const fields, so it cannot be assigned. An integer is, because zink crashes on `?:` with a char.
    const load = integerOf(lvalue.type)
      ? `${type} ${name} = 0; if (${fits}) ${name} = ${place};`
      : `${type} ${zero} = ${zeroOf(lvalue.type)}; ${type} ${name} = ${fits} ? ${place} : ${zero};`;
    return `({ ${variables} ${test}; ${load} ${name}; })`;
  }

  private assignment(assignment: ExpressionOf<'assignment'>): string {
    const { output, pointers } = this;
    const { operator, left, right, givesOldValue } = assignment;
    // The parser gives `x++` a right side of 1 that spans the whole expression.
    const isStep = right.start <= left.start;
    const variable = left.kind === 'variable' ? left.variable : undefined;
    const type = output.typeOf(left);
    const isPointer = left.type.kind === 'pointer' && operator === '' && !(isString(right) && !variable);
    const source = isStep ? '1' : isPointer ? pointers.keeping(variable, right, type) : this.value(right);
    if (wholeOf(left).kind !== 'dereference')
      return isStep ? output.text(assignment) : output.text(assignment, [[right, source]]);

    const { variables, test, fits, place } = this.checked(left, operator ? 'updated' : 'wrote');
    const name = output.newName();
    const store = `if (${fits}) ${place} = ${name};`;
    if (!operator) return `({ ${type} ${name} = (${source}); ${variables} ${test}; ${store} ${name}; })`;
    // Both sides stay in one expression, so that the compiler orders them, and fuses a multiply and an add, as it did before.
    const loaded = `(*(${test}, ${name} = ${fits} ? ${place} : ${name}, &${name}))`;
    const step = givesOldValue ? loaded + operator + operator : operator + operator + loaded;
    const result = output.newName();
    const update = `${type} ${result} = (${isStep ? step : `${loaded} ${operator}= (${source})`});`;
    return `({ ${variables} ${type} ${name} = 0; ${update} ${store} ${result}; })`;
  }

  private call(call: ExpressionOf<'call'>): string {
    const { output, pointers } = this;
    const callee = this.surroundings.calleeOf(call);
    if (!callee) return checkBuiltInCall({ output, pointers, values: this }, call) ?? this.replacing(call);
    const { copy, takesPointer } = callee;
    if (!copy) return this.replacing(call);
    // The bounds come last, and Clang evaluates arguments from left to right.
    const given = call.items.map((item, at) =>
      takesPointer[at] ? pointers.of(item) : { code: this.value(item), bounds: [] },
    );
    const added = [...this.surroundings.passedOn, ...given.flatMap(({ bounds }) => bounds)];
    return `${copy}(${[...given.map(({ code }) => `(${code})`), ...added].join(', ')})`;
  }
}
