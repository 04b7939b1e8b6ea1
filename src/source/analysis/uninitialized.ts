// Finds a private variable that is certainly read before it is written, as in `float sum; sum += x[i];`. The result
// becomes the warning EASYCL_UNINITIALIZED, so any doubt means that nothing is reported.

import { constantValue } from '../syntax/constantValue';
import { innermost } from '../syntax/CType';
import {
  childrenOf,
  type Expression,
  type ExpressionOf,
  type FunctionDefinition,
  type Loop,
  type Statement,
  type Variable,
} from '../syntax/tree';
import { attempt, Budget, Unreadable } from '../text/Unreadable';
import type { Program } from './Program';

/** A read of a private variable that no write can precede. */
export interface UninitializedRead {
  readonly name: string;
  /** Such as `sum.cl:3`. */
  readonly place: string;
}

type Node = Expression | Statement;

/** How deep calls are followed. */
const MAX_DEPTH = 32;
const STEPS_PER_FUNCTION = 200_000;
/** Built-in functions that may ignore an argument. */
const MAY_IGNORE_ARGUMENT = /^(select|bitselect|shuffle2?|mix)$/;

const isShortCircuit = (node: Node): node is ExpressionOf<'binary'> =>
  node.kind === 'binary' && (node.operator === '&&' || node.operator === '||');

/** The variable that an lvalue is part of, such as `a` for `a[i].x`, and the index expressions in the lvalue. */
function storageOf(lvalue: Expression, indexes: Expression[] = []): [Variable, Expression[]] | undefined {
  if (lvalue.kind === 'variable') return [lvalue.variable, indexes];
  if (lvalue.kind === 'member' || lvalue.kind === 'swizzle') return storageOf(lvalue.operand, indexes);
  if (lvalue.kind !== 'dereference') return undefined;
  const { operand } = lvalue;
  const [array, more] = operand.kind === 'binary' ? [operand.left, [operand.right]] : [operand, []];
  const isElement = array.type.kind === 'array' && (operand.kind !== 'binary' || operand.operator === '+');
  return isElement ? storageOf(array, [...indexes, ...more]) : undefined;
}

interface OpenLoop {
  readonly loop: Loop;
  /** How many conditions enclose its body. */
  readonly conditionDepth: number;
  /** Whether a `break` or a `continue` has been seen in it so far. */
  hasJumped: boolean;
}

/**
 * Walks one function in source order. Writing any part of a variable, or taking its address, counts as writing all of
 * it.
 */
class FunctionWalk {
  firstRead: (Expression & { readonly name: string }) | undefined;
  readonly calls = new Set<string>();
  /** The variables not written so far, each with the number of loops that enclose its declaration. */
  private readonly unwritten = new Map<Variable, number>();
  /**
   * The entries removed from `unwritten`, in order, so that an `else` branch can undo the writes of its `if` branch.
   */
  private readonly written: [Variable, number][] = [];
  private readonly loops: OpenLoop[] = [];
  private readonly budget = new Budget(STEPS_PER_FUNCTION, 'is too long to follow');
  private conditionDepth = 0;
  private isReachable = true;

  constructor(private readonly program: Program) {}

  /** `isUsed` is false where the value is discarded, as in `(void)x;`. */
  visit(node: Node | undefined, isUsed = true): void {
    if (!node) return;
    this.budget.spend();
    if (isShortCircuit(node)) {
      const { left, right, operator } = node;
      return operator === '&&' ? this.branch(left, right, undefined) : this.branch(left, undefined, right);
    }
    switch (node.kind) {
      case 'declaration': {
        const { variable, value } = node;
        const { space = 'private', kind } = innermost(variable.type);
        if (!value && !variable.isStatic && space === 'private' && kind !== 'opaque')
          this.unwritten.set(variable, this.loops.length);
        return this.visit(value);
      }
      case 'assignment':
        this.visit(node.right);
        return this.access(node.left, node.operator !== '', true);
      case 'address':
        return this.access(node.operand, false, true);
      case 'variable':
      case 'member':
      case 'swizzle':
      case 'dereference':
        // An array that is not indexed stands for its address.
        return this.access(node, isUsed && node.type.kind !== 'array', node.type.kind === 'array');
      case 'expression':
        return this.visit(node.value, false);
      case 'cast':
        return this.visit(node.operand, isUsed);
      case 'call':
        if (this.isReachable) this.calls.add(node.name);
        for (const item of node.items) {
          if (this.usesArguments(node.name)) this.visit(item);
          else this.visitConditional(item, true, false);
        }
        return;
      case 'if':
        return this.branch(node.test, node.body, node.otherwise);
      case 'choice':
        return this.branch(node.test, node.left, node.right);
      case 'switch':
        this.visit(node.test);
        // With a constant selector, any case may be dead code, so none is reported.
        return this.visitConditional(node.body, constantValue(node.test) === undefined);
      case 'loop':
        return this.loop(node);
      case 'block':
        return this.block(node.items);
      case 'goto':
        throw new Unreadable('jumps');
      case 'break':
      case 'continue':
        for (const open of this.loops) open.hasJumped = true;
        return;
      default:
        for (const child of childrenOf(node)) this.visit(child);
    }
  }

  /** Whether a call of `name` is certain to use the values of all its arguments. */
  private usesArguments(name: string): boolean {
    const functions = this.program.functionsNamed(name);
    const isBuiltIn = !(functions instanceof Unreadable) && functions.length === 0;
    return isBuiltIn && !MAY_IGNORE_ARGUMENT.test(name) && !this.program.mayCallUnknownCode(name, false);
  }

  private block(items: readonly Statement[]): void {
    const { isReachable } = this;
    for (const item of items) {
      if (item.kind === 'case') this.isReachable = isReachable;
      this.visit(item);
      if (item.kind === 'return' || item.kind === 'break' || item.kind === 'continue') this.isReachable = false;
    }
    this.isReachable = isReachable;
  }

  /** Visits code that runs only under some condition. `canRun` is false if a constant condition rules it out. */
  private visitConditional(node: Node | undefined, canRun: boolean, isUsed = true): void {
    const { isReachable } = this;
    this.isReachable &&= canRun;
    this.conditionDepth++;
    this.visit(node, isUsed);
    this.conditionDepth--;
    this.isReachable = isReachable;
  }

  private branch(test: Expression, ifSo: Node | undefined, ifNot: Node | undefined): void {
    this.visit(test);
    const value = constantValue(test);
    const writesBefore = this.written.length;
    this.visitConditional(ifSo, value !== 0n);
    const writtenInFirstBranch = this.written.splice(writesBefore);
    for (const [variable, loops] of writtenInFirstBranch) this.unwritten.set(variable, loops);
    this.visitConditional(ifNot, !value);
    for (const [variable] of writtenInFirstBranch) this.write(variable);
  }

  private loop(loop: Loop): void {
    const { test, body, step, isDoWhile } = loop;
    if (!isDoWhile) this.visit(test);
    this.loops.push({ loop, conditionDepth: this.conditionDepth + 1, hasJumped: false });
    this.visitConditional(body, isDoWhile || !test || constantValue(test) !== 0n);
    this.visitConditional(isDoWhile ? test : step, true);
    this.loops.pop();
  }

  private access(lvalue: Expression, reads: boolean, writes: boolean): void {
    const storage = storageOf(lvalue);
    if (!storage) {
      if (lvalue.kind === 'member' || lvalue.kind === 'swizzle') return this.access(lvalue.operand, reads, writes);
      return this.visit(lvalue.kind === 'dereference' ? lvalue.operand : lvalue);
    }
    const [variable, indexes] = storage;
    for (const index of indexes) this.visit(index);
    if (reads && this.isReachable && !this.firstRead && this.isUnwritten(variable))
      this.firstRead = { ...lvalue, name: variable.name };
    if (writes) this.write(variable);
  }

  private write(variable: Variable): void {
    this.budget.spend();
    const loops = this.unwritten.get(variable);
    if (this.unwritten.delete(variable)) this.written.push([variable, loops!]);
  }

  /**
   * Whether no write can precede a read here. In a loop, a read that the first iteration may skip can follow a write
   * that comes later in the source.
   */
  private isUnwritten(variable: Variable): boolean {
    const declaredIn = this.unwritten.get(variable);
    if (declaredIn === undefined) return false;
    return !this.loops
      .slice(declaredIn)
      .some(
        ({ loop, conditionDepth, hasJumped }) =>
          (hasJumped || this.conditionDepth > conditionDepth) && this.mayInitialize(loop, variable),
      );
  }

  /** Whether `node` may give `variable` a value that does not depend on its old one. */
  private mayInitialize(node: Node, variable: Variable): boolean {
    this.budget.spend();
    const isPartOfVariable = (lvalue: Expression): boolean => storageOf(lvalue)?.[0] === variable;
    if (node.kind === 'address' && isPartOfVariable(node.operand)) return true;
    if (
      node.kind === 'assignment' &&
      isPartOfVariable(node.left) &&
      !node.operator &&
      !this.surelyReads(node.right, variable)
    )
      return true;
    // An array that is not indexed decays to a pointer, through which it may be written.
    const storage = 'type' in node && storageOf(node);
    if (storage && storage[0] === variable && node.type.kind === 'array') return true;
    return (storage ? storage[1] : childrenOf(node)).some((child) => this.mayInitialize(child, variable));
  }

  private surelyReads(node: Node, variable: Variable): boolean {
    this.budget.spend();
    if (node.kind === 'variable') return node.variable === variable;
    if (node.kind === 'choice') return this.surelyReads(node.test, variable);
    if (isShortCircuit(node) || node.kind === 'statements') return false;
    if (node.kind === 'call' && !this.usesArguments(node.name)) return false;
    return childrenOf(node).some((child) => this.surelyReads(child, variable));
  }
}

/** Finds the first uninitialised read in a function, or in the functions that it calls. */
export class UninitializedReads {
  private readonly cache = new Map<FunctionDefinition, UninitializedRead | undefined>();

  constructor(private readonly program: Program) {}

  of(definition: FunctionDefinition, depth = 0): UninitializedRead | undefined {
    if (!this.cache.has(definition) && depth < MAX_DEPTH) {
      // Set first, so that a recursive call ends.
      this.cache.set(definition, undefined);
      this.cache.set(definition, this.find(definition, depth));
    }
    return this.cache.get(definition);
  }

  private find({ body, tokens }: FunctionDefinition, depth: number): UninitializedRead | undefined {
    const walk = new FunctionWalk(this.program);
    if (body instanceof Unreadable || attempt(() => walk.visit(body)) instanceof Unreadable) return undefined;
    if (walk.firstRead) {
      const { file, line } = tokens[walk.firstRead.start]!.at;
      return { name: walk.firstRead.name, place: `${file}:${line}` };
    }
    for (const name of walk.calls) {
      const functions = this.program.functionsNamed(name);
      const found = !(functions instanceof Unreadable) && functions.length === 1 && this.of(functions[0]!, depth + 1);
      if (found) return found;
    }
    return undefined;
  }
}
