// Finds the loops that a checked kernel must cut short after a bad access. An out-of-bounds read gives zero, which can
// keep a loop such as `while (x[j] < key) j++` from ever ending. A loop with a barrier is left alone, since all
// work-items of a group must reach the same barriers.

import type { Program } from '../analysis/Program';
import type { Token } from '../preprocess/tokenize';
import { constantValue } from '../syntax/constantValue';
import { commonType, integerOf } from '../syntax/CType';
import {
  childrenOf,
  type Expression,
  type FunctionDefinition,
  type Loop,
  rootVariable,
  type Span,
  type Statement,
  type Variable,
} from '../syntax/tree';
import { nested, Unreadable } from '../text/Unreadable';

/**
 * How many more iterations a loop may run after a bad access. It is not zero, because a loop may compute a value that
 * decides a later barrier, and that value must agree across the work-group.
 */
export const ITERATIONS_AFTER_BAD_ACCESS = 4096;

const NEEDS_WHOLE_GROUP = /barrier|^async_work_group|^wait_group|^(work|sub)_group_/;

/** Whether `test` holds for `node` or for any node under it. */
function containsNode(node: Expression | Statement, test: (node: Expression | Statement) => boolean): boolean {
  return test(node) || childrenOf(node).some((child) => containsNode(child, test));
}

function assigns(node: Expression | Statement, variable: Variable): boolean {
  return containsNode(node, (each) => each.kind === 'assignment' && rootVariable(each.left) === variable);
}

function isNeverZero(value: Expression): boolean {
  return value.kind === 'call' ? /^get_(global|local)_size$/.test(value.name) : Boolean(constantValue(value));
}

/** Whether the loop is like `for (...; k < end; k++)`, which ends whatever the data. */
function isCounted({ test, step, body }: Loop): boolean {
  if (test?.kind !== 'binary' || !/^[<>]=?$/.test(test.operator) || test.left.kind !== 'variable' || !step)
    return false;
  const { variable } = test.left;
  const advances = (each: Expression | Statement): boolean =>
    each.kind === 'assignment' && /^[+-]$/.test(each.operator) && isNeverZero(each.right) && assigns(each, variable);
  return containsNode(step, advances) && !assigns(body, variable);
}

/**
 * Whether a loop's bound is an unsigned difference, such as `end - start`, which wraps around to a huge value once a
 * bad read has made `end` zero.
 */
function mayWrapAround({ test }: Loop, { body }: FunctionDefinition): boolean {
  if (test?.kind !== 'binary' || integerOf(commonType(test.left.type, test.right.type))?.kind === 'signed')
    return false;
  const subtracts = (node: Expression | Statement): boolean =>
    containsNode(node, (each) => 'operator' in each && each.operator === '-');
  const sets = (node: Expression | Statement, variable: Variable): boolean =>
    node.kind === 'declaration' ? node.variable === variable : node.kind === 'assignment' && assigns(node, variable);
  const isDifference = (node: Expression | Statement): boolean =>
    node.kind === 'variable' && containsNode(body as Statement, (each) => sets(each, node.variable) && subtracts(each));
  return subtracts(test.right) || containsNode(test.right, isDifference);
}

export class Loops {
  private readonly synchronizesByName = new Map<string, boolean>();

  constructor(private readonly program: Program) {}

  needsLimit(loop: Loop, definition: FunctionDefinition): boolean {
    const runsOnce = loop.test?.kind === 'integer' && loop.test.value === 0n;
    return !runsOnce && (!isCounted(loop) || mayWrapAround(loop, definition)) && !this.synchronizes(loop);
  }

  /** A `goto` needs a limit if it jumps backwards, since that makes a loop. */
  jumpNeedsLimit({ start }: Span, { name, tokens, bodyStart }: FunctionDefinition): boolean {
    const isLabel = ({ text }: Token, at: number): boolean =>
      text === tokens[start + 1]!.text && tokens[bodyStart + at + 1]!.text === ':';
    return tokens.slice(bodyStart, start).some(isLabel) && !this.callSynchronizes(name);
  }

  private synchronizes(node: Statement): boolean {
    return containsNode(node, (each) => each.kind === 'call' && this.callSynchronizes(each.name));
  }

  private callSynchronizes(name: string): boolean {
    if (!this.synchronizesByName.has(name)) {
      this.synchronizesByName.set(name, NEEDS_WHOLE_GROUP.test(name));
      const functions = this.program.functionsNamed(name);
      const bodySynchronizes = ({ body, depth }: FunctionDefinition): boolean =>
        body instanceof Unreadable || nested(() => this.synchronizes(body), depth);
      if (functions instanceof Unreadable || functions.some(bodySynchronizes)) this.synchronizesByName.set(name, true);
    }
    return this.synchronizesByName.get(name)!;
  }
}
