// Finds which pointer parameters a kernel may read or write through, and the alignment that it needs of them.
//
// The analysis is flow-insensitive: it ignores the order of statements, and a pointer variable stands for every pointer
// that is ever assigned to it. Uses are marked on variables, and then propagated back along assignments to the
// parameters.
//
// A pointer that is stored in memory or cast to an integer has "escaped". A pointer that is loaded from memory or made
// from an integer is "wild": it may be any pointer that has escaped.

import { LARGEST_ALIGNMENT } from '../../layout/types';
import { isBooleanOperator } from '../preprocess/constants';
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

/** Flags for what is done with a pointer. */
const READ = 1;
const WRITE = 2;
const ESCAPE = 4;
const RETURN = 8;

interface Use {
  flags: number;
  /** The strictest alignment of the types through which it is accessed. */
  alignment: number;
}

/** A variable or an intermediate value that holds a pointer. */
interface PointerNode extends Use {
  /** The nodes whose values are assigned to this one. */
  readonly sources: PointerNode[];
}

/** What a function does with each of its parameters, and with wild pointers. */
interface FunctionUse {
  readonly parameters: readonly Use[];
  readonly wild: Use;
}

const ANY_USE: Use = { flags: READ | WRITE | ESCAPE | RETURN, alignment: LARGEST_ALIGNMENT };
const UNKNOWN_FUNCTION: FunctionUse = { parameters: [], wild: ANY_USE };
/** A name with more definitions than this gets the worst case. */
const MAX_OVERLOADS = 100;

const newNode = (sources: PointerNode[] = []): PointerNode => ({ flags: 0, alignment: 1, sources });

/** Analyses one function. */
class FunctionWalk {
  private readonly nodes = new Map<Variable, PointerNode>();
  private readonly wild = newNode();
  /** The nodes whose uses have yet to be propagated to their sources. */
  private readonly worklist: PointerNode[] = [];

  constructor(
    private readonly callees: (name: string) => readonly FunctionUse[],
    private readonly program: Program,
  ) {}

  run(parameters: readonly Variable[], body: Statement): FunctionUse {
    const uses = parameters.map((variable) => this.nodeOf(variable) ?? { flags: ESCAPE, alignment: 1 });
    this.statement(body);
    for (let node = this.worklist.pop(); node; node = this.worklist.pop()) {
      for (const source of node.sources) this.mark(source, node.flags, node.alignment);
    }
    return { parameters: uses, wild: this.wild };
  }

  /** Undefined for a variable that is not a pointer, or that can change through memory. */
  private nodeOf(variable: Variable): PointerNode | undefined {
    if (variable.type.kind !== 'pointer' || variable.isStatic || variable.isAddressTaken) return undefined;
    if (!this.nodes.has(variable)) this.nodes.set(variable, newNode());
    return this.nodes.get(variable);
  }

  private mark(node: PointerNode | undefined, flags: number, alignment = 1): void {
    if (!node || ((node.flags | flags) === node.flags && node.alignment >= alignment)) return;
    node.flags |= flags;
    node.alignment = Math.max(node.alignment, alignment);
    this.worklist.push(node);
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
    const node = variable && this.nodeOf(variable);
    const source = node ? this.pointer(value) : this.value(value);
    if (!node) this.mark(source, ESCAPE);
    else if (source) node.sources.push(source);
  }

  /** Visits an expression that is used as a pointer. If its type is not a pointer, the result may also be wild. */
  private pointer(expression: Expression): PointerNode | undefined {
    return this.asPointer(expression, this.value(expression));
  }

  private asPointer(expression: Expression, node: PointerNode | undefined): PointerNode | undefined {
    return pointeeOf(expression.type) ? node : newNode(node ? [node, this.wild] : [this.wild]);
  }

  /** The node for a value that is loaded from memory. */
  private loaded(type: CType): PointerNode | undefined {
    // Wild whatever its address space, since a union can change that.
    return type.kind === 'pointer' ? this.wild : undefined;
  }

  /** Records an access to an lvalue, and returns the pointer that the access goes through. */
  private access(lvalue: Expression, flags: number): PointerNode | undefined {
    if (lvalue.kind === 'member' || lvalue.kind === 'swizzle') return this.access(lvalue.operand, flags);
    if (lvalue.kind === 'variable') return undefined;
    if (lvalue.kind !== 'dereference') {
      this.value(lvalue);
      return undefined;
    }
    const node = this.pointer(lvalue.operand);
    this.mark(node, flags, alignmentOf(lvalue.type) ?? LARGEST_ALIGNMENT);
    return node;
  }

  /** Records what `expression` does, and returns its node if it is a pointer. */
  private value(expression: Expression): PointerNode | undefined {
    const { type } = expression;
    switch (expression.kind) {
      case 'variable':
        return this.nodeOf(expression.variable) ?? this.loaded(type);
      case 'dereference':
      case 'member':
      case 'swizzle':
        if (type.kind === 'array') return this.access(expression, 0);
        this.access(expression, READ);
        return this.loaded(type);
      case 'address':
        return this.access(expression.operand, 0);
      case 'cast': {
        if (type.kind === 'pointer') return this.pointer(expression.operand);
        const isDiscarded = type.kind === 'opaque' && type.name === 'void';
        this.mark(this.value(expression.operand), isDiscarded ? 0 : ESCAPE);
        return undefined;
      }
      case 'binary': {
        const [left, right] = [this.value(expression.left), this.value(expression.right)];
        if (expression.operator === ',') return right;
        if (type.kind === 'pointer') return left;
        // Any other arithmetic lets a pointer escape. A difference of pointers can be added to a null pointer, and an
        // overload's result, whose type is unknown, may be a pointer.
        if (!isBooleanOperator(expression.operator)) for (const each of [left, right]) this.mark(each, ESCAPE);
        return undefined;
      }
      case 'assignment': {
        const { left, right, operator } = expression;
        const variable = left.kind === 'variable' ? left.variable : undefined;
        this.access(left, operator ? READ | WRITE : WRITE);
        this.assign(operator ? undefined : variable, right);
        return (variable && this.nodeOf(variable)) ?? this.loaded(type);
      }
      case 'choice': {
        this.value(expression.test);
        const arms = [expression.left, expression.right].map((arm) =>
          type.kind === 'pointer' ? this.pointer(arm) : this.value(arm),
        );
        return newNode(arms.filter((arm) => arm !== undefined));
      }
      case 'call':
        return this.call(expression);
      case 'statements':
        this.statement(expression.body);
        return expression.result && this.value(expression.result);
      case 'list':
        for (const item of expression.items) this.mark(this.value(item), ESCAPE);
        return this.loaded(type);
      case 'unary':
        this.value(expression.operand);
        return undefined;
      default:
        return undefined;
    }
  }

  private call({ name, items, type }: ExpressionOf<'call'>): PointerNode {
    const args = items.map((item) => this.value(item));
    const asPointer = (index: number): PointerNode | undefined =>
      items[index] && this.asPointer(items[index], args[index]);
    const result = newNode();
    const apply = (node: PointerNode | undefined, { flags, alignment }: Use): void => {
      this.mark(node, flags & ~RETURN, alignment);
      if (node && flags & RETURN) result.sources.push(node);
    };
    const callees = this.callees(name);
    const uses = pointerUsesOf(name, items.length);
    for (const { parameters, wild } of callees) {
      items.forEach((_, index) => apply(asPointer(index), parameters[index] ?? ANY_USE));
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
    const mayBeUnknownCode = this.program.mayCallUnknownCode(name, callees.length > 0);
    if (mayBeUnknownCode) apply(this.wild, ANY_USE);
    if (!uses && (mayBeUnknownCode || callees.length === 0)) for (const node of args) apply(node, ANY_USE);
    // Some drivers print any string, though the standard allows only literals.
    if (name === 'printf') for (const node of args) this.mark(node, READ);
    if (callees.length === 0 && type.kind === 'pointer') result.sources.push(this.wild);
    // A function may return a pointer as an integer.
    if (type.kind !== 'pointer') this.mark(result, ESCAPE);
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
  private readonly cache = new Map<FunctionDefinition, FunctionUse>();

  constructor(private readonly program: Program) {
    // Visit in source order, so that most callees are cached first and the recursion stays shallow.
    for (const definition of program.definitions) this.useOf(definition);
  }

  /** One entry for each parameter. */
  of(kernel: FunctionDefinition): PointerFacts[] {
    const { parameters, wild } = this.useOf(kernel);
    return kernel.parameters.map((_, index) => {
      const parameterUse = parameters[index] ?? ANY_USE;
      // A pointer that escapes also suffers whatever is done through wild pointers.
      const other = parameterUse.flags & ESCAPE ? wild : parameterUse;
      const flags = parameterUse.flags | other.flags;
      return {
        mayRead: (flags & READ) > 0,
        mayWrite: (flags & WRITE) > 0,
        alignment: Math.max(parameterUse.alignment, other.alignment),
      };
    });
  }

  /**
   * Adds the escaped parameters to `readElsewhere` and `writtenElsewhere`, if the kernel reads or writes through wild
   * pointers.
   */
  withEscapedPointers(kernel: FunctionDefinition, indexes: Indexes): Indexes {
    const { parameters, wild } = this.useOf(kernel);
    const escaped = kernel.parameters.flatMap(({ type }, index) =>
      type.kind === 'pointer' && (parameters[index] ?? ANY_USE).flags & ESCAPE ? index : [],
    );
    const joined = (known: readonly number[], flag: number): readonly number[] =>
      wild.flags & flag ? [...new Set([...known, ...escaped])] : known;
    return {
      ...indexes,
      readElsewhere: joined(indexes.readElsewhere, READ),
      writtenElsewhere: joined(indexes.writtenElsewhere, WRITE),
    };
  }

  private useOf(definition: FunctionDefinition): FunctionUse {
    const { parameters, body, depth } = definition;
    if (!this.cache.has(definition)) {
      // The worst case stands if the function is recursive or cannot be analysed.
      this.cache.set(definition, UNKNOWN_FUNCTION);
      const use =
        body instanceof Unreadable
          ? body
          : attempt(() =>
              nested(() => new FunctionWalk((name) => this.usesOf(name), this.program).run(parameters, body), depth),
            );
      if (!(use instanceof Unreadable)) this.cache.set(definition, use);
    }
    return this.cache.get(definition)!;
  }

  private usesOf(name: string): FunctionUse[] {
    const functions = this.program.functionsNamed(name);
    return functions instanceof Unreadable || functions.length > MAX_OVERLOADS
      ? [UNKNOWN_FUNCTION]
      : functions.map((each) => this.useOf(each));
  }
}
