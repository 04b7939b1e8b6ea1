import { LARGEST_ALIGNMENT } from '../../layout/types';
import { isTest } from '../preprocess/constants';
import { pointerUsesOf } from '../syntax/builtIns';
import { alignmentOf, type CType, pointeeOf } from '../syntax/CType';
import {
  childrenOf,
  type Expression,
  type ExpressionOf,
  type FunctionDefinition,
  type Statement,
  type Variable,
} from '../syntax/tree';
import { attempt, nested, Unreadable } from '../text/Unreadable';
import type { Indexes } from './indexes/Term';
import type { Program } from './Program';

/**
 * Which pointers may be read or written through. It ignores the order of statements: a variable stands for every pointer that
 * is ever assigned to it. A pointer that goes into memory or into an integer has leaked, and one that comes out of either is
 * wild: it may be any that has leaked.
 */

const [READ, WRITE, LEAK, RETURN] = [1, 2, 4, 8];

interface Use {
  flags: number;
  /** The strictest alignment of the types through which it is accessed. */
  alignment: number;
}

interface Holder extends Use {
  /** The holders whose values are assigned to this one. */
  readonly sources: Holder[];
}

interface FunctionUse {
  readonly parameters: readonly Use[];
  readonly wild: Use;
}

const ANYTHING: Use = { flags: READ | WRITE | LEAK | RETURN, alignment: LARGEST_ALIGNMENT };
const newHolder = (sources: Holder[] = []): Holder => ({ flags: 0, alignment: 1, sources });

/** The walk over one function. */
class Walk {
  private readonly holders = new Map<Variable, Holder>();
  private readonly wild = newHolder();
  private readonly changed: Holder[] = [];

  constructor(
    private readonly callees: (name: string) => readonly FunctionUse[],
    private readonly program: Program,
  ) {}

  run(parameters: readonly Variable[], body: Statement): FunctionUse {
    const own = parameters.map((variable) => this.holderOf(variable) ?? { flags: LEAK, alignment: 1 });
    this.statement(body);
    for (let holder = this.changed.pop(); holder; holder = this.changed.pop()) {
      for (const source of holder.sources) this.mark(source, holder.flags, holder.alignment);
    }
    return { parameters: own, wild: this.wild };
  }

  private holderOf(variable: Variable): Holder | undefined {
    if (variable.type.kind !== 'pointer' || variable.isLasting || variable.isAddressTaken) return undefined;
    if (!this.holders.has(variable)) this.holders.set(variable, newHolder());
    return this.holders.get(variable);
  }

  private mark(holder: Holder | undefined, flags: number, alignment = 1): void {
    if (!holder || ((holder.flags | flags) === holder.flags && holder.alignment >= alignment)) return;
    holder.flags |= flags;
    holder.alignment = Math.max(holder.alignment, alignment);
    this.changed.push(holder);
  }

  private statement(statement: Statement): void {
    if (statement.kind === 'declaration') return statement.value && this.assign(statement.variable, statement.value);
    if (statement.kind === 'return') {
      const { value } = statement;
      return value && this.mark(this.pointer(value), RETURN);
    }
    for (const child of childrenOf(statement)) {
      if ('type' in child) this.value(child);
      else this.statement(child);
    }
  }

  private assign(variable: Variable | undefined, value: Expression): void {
    const holder = variable && this.holderOf(variable);
    const source = holder ? this.pointer(value) : this.value(value);
    if (!holder) this.mark(source, LEAK);
    else if (source) holder.sources.push(source);
  }

  /** A value that is used as a pointer, whatever its type. */
  private pointer(expression: Expression): Holder | undefined {
    return this.asPointer(expression, this.value(expression));
  }

  private asPointer(expression: Expression, holder: Holder | undefined): Holder | undefined {
    return pointeeOf(expression.type) ? holder : newHolder(holder ? [holder, this.wild] : [this.wild]);
  }

  private loaded(type: CType): Holder | undefined {
    // A union can turn a pointer into one of any address space.
    return type.kind === 'pointer' ? this.wild : undefined;
  }

  /** Notes an access to `place`, and gives the pointer through which that lies. */
  private access(place: Expression, flags: number): Holder | undefined {
    if (place.kind === 'member' || place.kind === 'swizzle') return this.access(place.operand, flags);
    if (place.kind === 'variable') return undefined;
    if (place.kind !== 'dereference') return void this.value(place);
    const holder = this.pointer(place.operand);
    this.mark(holder, flags, alignmentOf(place.type) ?? LARGEST_ALIGNMENT);
    return holder;
  }

  /** Notes what `expression` does, and gives where it points if it is a pointer. */
  private value(expression: Expression): Holder | undefined {
    const { type } = expression;
    switch (expression.kind) {
      case 'variable':
        return this.holderOf(expression.variable) ?? this.loaded(type);
      case 'dereference':
      case 'member':
      case 'swizzle':
        if (type.kind === 'array') return this.access(expression, 0);
        this.access(expression, READ);
        return this.loaded(type);
      case 'address':
        return this.access(expression.operand, 0);
      case 'cast':
        if (type.kind === 'pointer') return this.pointer(expression.operand);
        return void this.mark(
          this.value(expression.operand),
          type.kind === 'opaque' && type.name === 'void' ? 0 : LEAK,
        );
      case 'binary': {
        const [left, right] = [this.value(expression.left), this.value(expression.right)];
        if (expression.operator === ',') return right;
        if (type.kind === 'pointer') return left;
        // A difference may be added to a null pointer. An overload's result has no type, and may be a pointer all the same.
        if (!isTest(expression.operator)) for (const each of [left, right]) this.mark(each, LEAK);
        return undefined;
      }
      case 'assignment': {
        const { left, right, operator } = expression;
        const variable = left.kind === 'variable' ? left.variable : undefined;
        this.access(left, operator ? READ | WRITE : WRITE);
        this.assign(operator ? undefined : variable, right);
        return (variable && this.holderOf(variable)) ?? this.loaded(type);
      }
      case 'choice': {
        this.value(expression.test);
        const arms = [expression.left, expression.right].map((arm) =>
          type.kind === 'pointer' ? this.pointer(arm) : this.value(arm),
        );
        return newHolder(arms.filter((arm) => arm !== undefined));
      }
      case 'call':
        return this.call(expression);
      case 'statements':
        this.statement(expression.body);
        return expression.result && this.value(expression.result);
      case 'list':
        for (const item of expression.items) this.mark(this.value(item), LEAK);
        return this.loaded(type);
      case 'unary':
        return void this.value(expression.operand);
      default:
        return undefined;
    }
  }

  private call({ name, items, type }: ExpressionOf<'call'>): Holder {
    const given = items.map((item) => this.value(item));
    const asPointer = (index: number): Holder | undefined => items[index] && this.asPointer(items[index], given[index]);
    const result = newHolder();
    const apply = (holder: Holder | undefined, { flags, alignment }: Use): void => {
      this.mark(holder, flags & ~RETURN, alignment);
      if (holder && flags & RETURN) result.sources.push(holder);
    };
    const [callees, uses] = [this.callees(name), pointerUsesOf(name, items.length)];
    for (const { parameters, wild } of callees) {
      items.forEach((_, index) => apply(asPointer(index), parameters[index] ?? ANYTHING));
      apply(this.wild, wild);
    }
    for (const { argument, reads, writes } of uses ?? []) {
      const element = items[argument] && pointeeOf(items[argument].type);
      if (reads || writes)
        this.mark(
          asPointer(argument),
          (reads ? READ : 0) | (writes ? WRITE : 0),
          (element && alignmentOf(element)) ?? LARGEST_ALIGNMENT,
        );
    }
    const isForeign = this.program.mayBeForeign(name, callees.length > 0);
    if (isForeign) apply(this.wild, ANYTHING);
    if (!uses && (isForeign || callees.length === 0)) for (const holder of given) apply(holder, ANYTHING);
    // Some drivers print any string, though the standard allows only literals.
    if (name === 'printf') for (const holder of given) this.mark(holder, READ);
    if (callees.length === 0 && type.kind === 'pointer') result.sources.push(this.wild);
    // A function may return a pointer as an integer.
    if (type.kind !== 'pointer') this.mark(result, LEAK);
    return result;
  }
}

/** What a kernel may do through one of its pointers. */
export interface PointerFacts {
  readonly mayRead: boolean;
  readonly mayWrite: boolean;
  readonly alignment: number;
}

export class PointerFlow {
  private readonly known = new Map<FunctionDefinition, FunctionUse>();

  constructor(private readonly program: Program) {
    // Callees first, which keeps the recursion shallow.
    for (const definition of program.definitions) this.useOf(definition);
  }

  /** One entry for each parameter. */
  of(kernel: FunctionDefinition): PointerFacts[] {
    const { parameters, wild } = this.useOf(kernel);
    return kernel.parameters.map((_, index) => {
      const own = parameters[index] ?? ANYTHING;
      const other = own.flags & LEAK ? wild : own;
      const flags = own.flags | other.flags;
      return {
        mayRead: (flags & READ) > 0,
        mayWrite: (flags & WRITE) > 0,
        alignment: Math.max(own.alignment, other.alignment),
      };
    });
  }

  /** `indexes`, with the pointers that leak and may come back, as through an integer, counted as used at unknown places. */
  withLeaks(kernel: FunctionDefinition, indexes: Indexes): Indexes {
    const { parameters, wild } = this.useOf(kernel);
    const leaked = kernel.parameters.flatMap(({ type }, index) =>
      type.kind === 'pointer' && (parameters[index] ?? ANYTHING).flags & LEAK ? index : [],
    );
    const joined = (known: readonly number[], flag: number): readonly number[] =>
      wild.flags & flag ? [...new Set([...known, ...leaked])] : known;
    return {
      ...indexes,
      readElsewhere: joined(indexes.readElsewhere, READ),
      writtenElsewhere: joined(indexes.writtenElsewhere, WRITE),
    };
  }

  private useOf(definition: FunctionDefinition): FunctionUse {
    const { parameters, body, depth } = definition;
    if (!this.known.has(definition)) {
      this.known.set(definition, UNREAD);
      const use =
        body instanceof Unreadable
          ? body
          : attempt(() =>
              nested(() => new Walk((name) => this.usesOf(name), this.program).run(parameters, body), depth),
            );
      if (!(use instanceof Unreadable)) this.known.set(definition, use);
    }
    return this.known.get(definition)!;
  }

  private usesOf(name: string): FunctionUse[] {
    const functions = this.program.functionsNamed(name);
    return functions instanceof Unreadable || functions.length > MAX_OVERLOADS
      ? [UNREAD]
      : functions.map((each) => this.useOf(each));
  }
}

const UNREAD: FunctionUse = { parameters: [], wild: ANYTHING };
const MAX_OVERLOADS = 100;
