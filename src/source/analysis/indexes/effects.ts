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

/** What running a piece of code can do, from its text alone. */
export interface Effects {
  /** How many assignments there are to each variable. */
  readonly assigned: Map<Variable, number>;
  readonly used: Set<Variable>;
  /** Whether it has a `break` or a `continue` that leaves it, or a `return`. */
  breaks: boolean;
  continues: boolean;
  returns: boolean;
  /** How many labels it has for a `switch` around it. */
  labels: number;
  /** Whether it may touch memory, or call something that does. */
  touchesMemory: boolean;
}

const HARMLESS =
  /^(get_(global_(id|size|offset)|local_(id|size)|num_groups|group_id|work_dim)|min|max|clamp|mul24|mad24|abs)$/;

/** A dereference for which `isUnchanging` holds does not count as touching memory. */
export function effectsOf(
  nodes: readonly (Expression | Statement | undefined)[],
  budget: Budget,
  isUnchanging?: (place: Expression) => boolean,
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
    // A declaration starts its variable anew in each turn, so that one is never a counter.
    if (node.kind === 'declaration') effects.assigned.set(node.variable, Infinity);
    if (node.kind === 'variable') effects.used.add(node.variable);
    if (node.kind === 'case' && !inSwitch) effects.labels++;
    effects.breaks ||= node.kind === 'break' && !inLoop && !inSwitch;
    effects.continues ||= node.kind === 'continue' && !inLoop;
    effects.returns ||= node.kind === 'return' || node.kind === 'goto';
    effects.touchesMemory ||=
      (node.kind === 'dereference' && !isUnchanging?.(node)) || (node.kind === 'call' && !HARMLESS.test(node.name));
    for (const child of childrenOf(node))
      visit(child, inLoop || node.kind === 'loop', inSwitch || node.kind === 'switch');
  };
  for (const node of nodes) if (node) visit(node, false, false);
  return effects;
}

/** The assignments that run exactly once whenever `node` runs to its end. */
export function sureAssignments(node: Expression | Statement | undefined): ExpressionOf<'assignment'>[] {
  if (!node || ['if', 'loop', 'switch', 'choice', 'statements'].includes(node.kind)) return [];
  if (node.kind === 'binary' && (node.operator === '&&' || node.operator === '||')) return [];
  const inner = childrenOf(node).flatMap(sureAssignments);
  return node.kind === 'assignment' ? [node, ...inner] : inner;
}

const pointerUsers = new WeakMap<FunctionDefinition, boolean>();

/** Whether a call of `name` can come to a pointer or an array. */
export function usesPointers(program: Program, name: string, budget: Budget): boolean {
  const hasPointer = (node: Expression | Statement): boolean => {
    budget.spend();
    if ('type' in node && pointeeOf(node.type)) return true;
    return (node.kind === 'call' && usesPointers(program, node.name, budget)) || childrenOf(node).some(hasPointer);
  };
  const isUser = (definition: FunctionDefinition): boolean => {
    if (!pointerUsers.has(definition)) {
      pointerUsers.set(definition, true); // This ends a recursion.
      pointerUsers.set(definition, definition.body instanceof Unreadable || hasPointer(definition.body));
    }
    return pointerUsers.get(definition)!;
  };
  const functions = program.functionsNamed(name);
  return functions instanceof Unreadable || functions.some(isUser);
}
