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
 * The zero that a bad read gives can keep a loop from ever ending, as in `while (x[j] < key) j++`. So after a bad access a loop
 * takes only this many more turns. That is enough for the loops that work out a group's sizes, which must agree across the group.
 */
export const TURNS_AFTER_FAULT = 4096;

const NEEDS_WHOLE_GROUP = /barrier|^async_work_group|^wait_group|^(work|sub)_group_/;

function some(node: Expression | Statement, test: (node: Expression | Statement) => boolean): boolean {
  return test(node) || childrenOf(node).some((child) => some(child, test));
}

function assigns(node: Expression | Statement, variable: Variable): boolean {
  return some(node, (each) => each.kind === 'assignment' && rootVariable(each.left) === variable);
}

function isNeverZero(value: Expression): boolean {
  return value.kind === 'call' ? /^get_(global|local)_size$/.test(value.name) : Boolean(constantValue(value));
}

/** As `for (...; k < end; k++)`, which ends whatever the data. */
function isCounted({ test, step, body }: Loop): boolean {
  if (test?.kind !== 'binary' || !/^[<>]=?$/.test(test.operator) || test.left.kind !== 'variable' || !step)
    return false;
  const { variable } = test.left;
  const advances = (each: Expression | Statement): boolean =>
    each.kind === 'assignment' && /^[+-]$/.test(each.operator) && isNeverZero(each.right) && assigns(each, variable);
  return some(step, advances) && !assigns(body, variable);
}

/** Whether a loop's bound is an unsigned difference, such as `end - start`, which is huge once a bad read has made `end` zero. */
function mayWrapAround({ test }: Loop, { body }: FunctionDefinition): boolean {
  if (test?.kind !== 'binary' || integerOf(commonType(test.left.type, test.right.type))?.kind === 'signed')
    return false;
  const subtracts = (node: Expression | Statement): boolean =>
    some(node, (each) => 'operator' in each && each.operator === '-');
  const sets = (node: Expression | Statement, variable: Variable): boolean =>
    node.kind === 'declaration' ? node.variable === variable : node.kind === 'assignment' && assigns(node, variable);
  const isDifference = (node: Expression | Statement): boolean =>
    node.kind === 'variable' && some(body as Statement, (each) => sets(each, node.variable) && subtracts(each));
  return subtracts(test.right) || some(test.right, isDifference);
}

/** Finds the loops to cut short after a bad access. One with a barrier is left alone, since barriers must stay uniform. */
export class Loops {
  private readonly synchronizing = new Map<string, boolean>();

  constructor(private readonly program: Program) {}

  needsLimit(loop: Loop, definition: FunctionDefinition): boolean {
    const runsOnce = loop.test?.kind === 'integer' && loop.test.value === 0n;
    return !runsOnce && (!isCounted(loop) || mayWrapAround(loop, definition)) && !this.synchronizes(loop);
  }

  /** A `goto` makes a loop if its label comes first. */
  jumpNeedsLimit({ start }: Span, { name, tokens, bodyStart }: FunctionDefinition): boolean {
    const isLabel = ({ text }: Token, at: number): boolean =>
      text === tokens[start + 1]!.text && tokens[bodyStart + at + 1]!.text === ':';
    return tokens.slice(bodyStart, start).some(isLabel) && !this.callSynchronizes(name);
  }

  private synchronizes(node: Statement): boolean {
    return some(node, (each) => each.kind === 'call' && this.callSynchronizes(each.name));
  }

  private callSynchronizes(name: string): boolean {
    if (!this.synchronizing.has(name)) {
      this.synchronizing.set(name, NEEDS_WHOLE_GROUP.test(name));
      const functions = this.program.functionsNamed(name);
      const isIn = ({ body, depth }: FunctionDefinition): boolean =>
        body instanceof Unreadable || nested(() => this.synchronizes(body), depth);
      if (functions instanceof Unreadable || functions.some(isIn)) this.synchronizing.set(name, true);
    }
    return this.synchronizing.get(name)!;
  }
}
