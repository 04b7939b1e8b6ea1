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

/** A read of a private variable that no write can have come before. */
export interface UninitializedRead {
  readonly name: string;
  /** Such as `sum.cl:3`. */
  readonly place: string;
}

type Node = Expression | Statement;

/** Calls are followed this deep, and one function may take this many steps. */
const [MAX_DEPTH, STEPS] = [32, 200_000];
/** Functions whose result may owe nothing to an argument. */
const MAY_DISCARD = /^(select|bitselect|shuffle2?|mix)$/;

const isShortCircuit = (node: Node): node is ExpressionOf<'binary'> =>
  node.kind === 'binary' && (node.operator === '&&' || node.operator === '||');

/** The variable that `place` is, or is a member, a lane or an element of; and the indexes on the way. */
function storageOf(place: Expression, indexes: Expression[] = []): [Variable, Expression[]] | undefined {
  if (place.kind === 'variable') return [place.variable, indexes];
  if (place.kind === 'member' || place.kind === 'swizzle') return storageOf(place.operand, indexes);
  if (place.kind !== 'dereference') return undefined;
  const { operand } = place;
  const [array, more] = operand.kind === 'binary' ? [operand.left, [operand.right]] : [operand, []];
  const isElement = array.type.kind === 'array' && (operand.kind !== 'binary' || operand.operator === '+');
  return isElement ? storageOf(array, [...indexes, ...more]) : undefined;
}

interface OpenLoop {
  readonly loop: Loop;
  /** How many conditions its body is under. */
  readonly depth: number;
  hasJumped: boolean;
}

/** The walk over one function, in the order of its text. A write to any part of a variable, or taking its address, counts for all of it. */
class Walk {
  first: (Expression & { readonly name: string }) | undefined;
  readonly calls = new Set<string>();
  /** The variables that nothing has written, with how many loops were open at their declarations. */
  private readonly unwritten = new Map<Variable, number>();
  private readonly written: [Variable, number][] = [];
  private readonly loops: OpenLoop[] = [];
  private readonly budget = new Budget(STEPS, 'is too long to follow');
  private depth = 0;
  private isLive = true;

  constructor(private readonly program: Program) {}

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
        if (!value && !variable.isLasting && space === 'private' && kind !== 'opaque')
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
        if (this.isLive) this.calls.add(node.name);
        for (const item of node.items) {
          if (this.usesArguments(node.name)) this.visit(item);
          else this.arm(item, true, false);
        }
        return;
      case 'if':
        return this.branch(node.test, node.body, node.otherwise);
      case 'choice':
        return this.branch(node.test, node.left, node.right);
      case 'switch':
        this.visit(node.test);
        // A constant may leave any arm dead.
        return this.arm(node.body, constantValue(node.test) === undefined);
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

  private usesArguments(name: string): boolean {
    const functions = this.program.functionsNamed(name);
    const isBuiltIn = !(functions instanceof Unreadable) && functions.length === 0;
    return isBuiltIn && !MAY_DISCARD.test(name) && !this.program.mayBeForeign(name, false);
  }

  private block(items: readonly Statement[]): void {
    const { isLive } = this;
    for (const item of items) {
      if (item.kind === 'case') this.isLive = isLive;
      this.visit(item);
      if (item.kind === 'return' || item.kind === 'break' || item.kind === 'continue') this.isLive = false;
    }
    this.isLive = isLive;
  }

  private arm(node: Node | undefined, canRun: boolean, isUsed = true): void {
    const { isLive } = this;
    this.isLive &&= canRun;
    this.depth++;
    this.visit(node, isUsed);
    this.depth--;
    this.isLive = isLive;
  }

  private branch(test: Expression, ifSo: Node | undefined, ifNot: Node | undefined): void {
    this.visit(test);
    const [value, before] = [constantValue(test), this.written.length];
    this.arm(ifSo, value !== 0n);
    const inFirst = this.written.splice(before);
    for (const [variable, loops] of inFirst) this.unwritten.set(variable, loops);
    this.arm(ifNot, !value);
    for (const [variable] of inFirst) this.write(variable);
  }

  private loop(loop: Loop): void {
    const { test, body, step, testsLast } = loop;
    if (!testsLast) this.visit(test);
    this.loops.push({ loop, depth: this.depth + 1, hasJumped: false });
    this.arm(body, testsLast || !test || constantValue(test) !== 0n);
    this.arm(testsLast ? test : step, true);
    this.loops.pop();
  }

  private access(place: Expression, reads: boolean, writes: boolean): void {
    const storage = storageOf(place);
    if (!storage) {
      if (place.kind === 'member' || place.kind === 'swizzle') return this.access(place.operand, reads, writes);
      return this.visit(place.kind === 'dereference' ? place.operand : place);
    }
    const [variable, indexes] = storage;
    for (const index of indexes) this.visit(index);
    if (reads && this.isLive && !this.first && this.isUnwritten(variable))
      this.first = { ...place, name: variable.name };
    if (writes) this.write(variable);
  }

  private write(variable: Variable): void {
    this.budget.spend();
    const loops = this.unwritten.get(variable);
    if (this.unwritten.delete(variable)) this.written.push([variable, loops!]);
  }

  /** A read that a loop's first turn may skip can follow a write that comes later in the text. */
  private isUnwritten(variable: Variable): boolean {
    const declaredIn = this.unwritten.get(variable);
    if (declaredIn === undefined) return false;
    return !this.loops
      .slice(declaredIn)
      .some(({ loop, depth, hasJumped }) => (hasJumped || this.depth > depth) && this.maySet(loop, variable));
  }

  /** Whether `node` may give `variable` a value that is not made from its old one. */
  private maySet(node: Node, variable: Variable): boolean {
    this.budget.spend();
    const isOwn = (place: Expression): boolean => storageOf(place)?.[0] === variable;
    if (node.kind === 'address' && isOwn(node.operand)) return true;
    if (node.kind === 'assignment' && isOwn(node.left) && !node.operator && !this.surelyReads(node.right, variable))
      return true;
    const storage = 'type' in node && storageOf(node);
    if (storage && storage[0] === variable && node.type.kind === 'array') return true;
    return (storage ? storage[1] : childrenOf(node)).some((child) => this.maySet(child, variable));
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

/** Finds the first such read in a function, or in those that it calls. */
export class UninitializedReads {
  private readonly known = new Map<FunctionDefinition, UninitializedRead | undefined>();

  constructor(private readonly program: Program) {}

  of(definition: FunctionDefinition, depth = 0): UninitializedRead | undefined {
    if (!this.known.has(definition) && depth < MAX_DEPTH) {
      this.known.set(definition, undefined);
      this.known.set(definition, this.find(definition, depth));
    }
    return this.known.get(definition);
  }

  private find({ body, tokens }: FunctionDefinition, depth: number): UninitializedRead | undefined {
    const walk = new Walk(this.program);
    if (body instanceof Unreadable || attempt(() => walk.visit(body)) instanceof Unreadable) return undefined;
    if (walk.first) {
      const { file, line } = tokens[walk.first.start]!.at;
      return { name: walk.first.name, place: `${file}:${line}` };
    }
    for (const name of walk.calls) {
      const functions = this.program.functionsNamed(name);
      const found = !(functions instanceof Unreadable) && functions.length === 1 && this.of(functions[0]!, depth + 1);
      if (found) return found;
    }
    return undefined;
  }
}
