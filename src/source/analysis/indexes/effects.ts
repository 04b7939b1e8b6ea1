// Summarises what a piece of code may do, from its syntax alone: what it assigns, whether it jumps, and whether it
// accesses memory. The trace uses this for loops and switches, and to skip calls that cannot matter.

import { pointeeOf } from '../../syntax/CType';
import {
  childrenOf,
  type Expression,
  type ExpressionOf,
  type FunctionDefinition,
  rootVariable,
  type Statement,
  type Variable,
} from '../../syntax/tree';
import { type Budget, Unreadable } from '../../text/Unreadable';
import type { Program } from '../Program';

export interface Effects {
  /** How many assignments there are to each variable. */
  readonly assigned: Map<Variable, number>;
  readonly used: Set<Variable>;
  /** Whether it has a `break` that leaves it, rather than an inner loop or `switch`. Likewise for `continues`. */
  breaks: boolean;
  continues: boolean;
  /** Whether it has a `return` or a `goto`. */
  returns: boolean;
  /** How many of its `case` labels belong to a `switch` around it. */
  labels: number;
  /** Whether it may touch memory, or call something that does. */
  touchesMemory: boolean;
}

/** Built-in functions that access no memory. */
const PURE_BUILT_IN =
  /^(get_(global_(id|size|offset)|local_(id|size)|num_groups|group_id|work_dim)|min|max|clamp|mul24|mad24|abs)$/;

/** A dereference for which `isUnchanging` holds does not count as touching memory. */
export function effectsOf(
  nodes: readonly (Expression | Statement | undefined)[],
  budget: Budget,
  isUnchanging?: (lvalue: Expression) => boolean,
): Effects {
  const effects: Effects = {
    assigned: new Map(),
    used: new Set(),
    breaks: false,
    continues: false,
    returns: false,
    labels: 0,
    touchesMemory: false,
  };
  const visit = (node: Expression | Statement, inLoop: boolean, inSwitch: boolean): void => {
    budget.spend();
    const variable = node.kind === 'assignment' && rootVariable(node.left);
    if (variable) effects.assigned.set(variable, (effects.assigned.get(variable) ?? 0) + 1);
    // A variable that is declared inside a loop starts afresh in each iteration, so it must never pass as a counter.
    if (node.kind === 'declaration') effects.assigned.set(node.variable, Infinity);
    if (node.kind === 'variable') effects.used.add(node.variable);
    if (node.kind === 'case' && !inSwitch) effects.labels++;
    effects.breaks ||= node.kind === 'break' && !inLoop && !inSwitch;
    effects.continues ||= node.kind === 'continue' && !inLoop;
    effects.returns ||= node.kind === 'return' || node.kind === 'goto';
    effects.touchesMemory ||=
      (node.kind === 'dereference' && !isUnchanging?.(node)) ||
      (node.kind === 'call' && !PURE_BUILT_IN.test(node.name));
    for (const child of childrenOf(node))
      visit(child, inLoop || node.kind === 'loop', inSwitch || node.kind === 'switch');
  };
  for (const node of nodes) if (node) visit(node, false, false);
  return effects;
}

/** The assignments that run exactly once whenever `node` runs to its end. */
export function unconditionalAssignments(node: Expression | Statement | undefined): ExpressionOf<'assignment'>[] {
  if (!node || ['if', 'loop', 'switch', 'choice', 'statements'].includes(node.kind)) return [];
  if (node.kind === 'binary' && (node.operator === '&&' || node.operator === '||')) return [];
  const inner = childrenOf(node).flatMap(unconditionalAssignments);
  return node.kind === 'assignment' ? [node, ...inner] : inner;
}

const usesPointersCache = new WeakMap<FunctionDefinition, boolean>();

/** Whether the function `name`, or any function that it calls, may use a pointer or an array. */
export function usesPointers(program: Program, name: string, budget: Budget): boolean {
  const hasPointer = (node: Expression | Statement): boolean => {
    budget.spend();
    if ('type' in node && pointeeOf(node.type)) return true;
    return (node.kind === 'call' && usesPointers(program, node.name, budget)) || childrenOf(node).some(hasPointer);
  };
  const definitionUsesPointers = (definition: FunctionDefinition): boolean => {
    if (!usesPointersCache.has(definition)) {
      usesPointersCache.set(definition, true); // Set first, so that a recursive call ends.
      usesPointersCache.set(definition, definition.body instanceof Unreadable || hasPointer(definition.body));
    }
    return usesPointersCache.get(definition)!;
  };
  const functions = program.functionsNamed(name);
  return functions instanceof Unreadable || functions.some(definitionUsesPointers);
}
