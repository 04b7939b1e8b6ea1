import type { Program } from '../analysis/Program';
import {
  childrenOf,
  type Expression,
  type FunctionDefinition,
  type Loop,
  rootVariable,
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

/** As `for (...; k < end; k++)`, which ends whatever the data. */
function isCounted({ test, step }: Loop): boolean {
  if (test?.kind !== 'binary' || !/^[<>]=?$/.test(test.operator) || test.left.kind !== 'variable' || !step)
    return false;
  const { variable } = test.left;
  return some(step, (each) => each.kind === 'assignment' && /^[+-]$/.test(each.operator) && assigns(each, variable));
}

/** Finds the loops to cut short after a bad access. One with a barrier is left alone, since barriers must stay uniform. */
export class Loops {
  private readonly synchronizing = new Map<string, boolean>();

  constructor(private readonly program: Program) {}

  needsLimit(loop: Loop): boolean {
    const runsOnce = loop.test?.kind === 'integer' && loop.test.value === 0n;
    return !runsOnce && !isCounted(loop) && !this.synchronizes(loop);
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
