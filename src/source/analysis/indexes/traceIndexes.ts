// Index analysis: finds where a kernel reads and writes in each array, and under what condition. It executes the kernel
// symbolically, for a work-item that could be any, and records each access as formulas ("terms") in the ids, the
// launch's sizes and the arguments. At a launch, src/easycl/checks/ evaluates those formulas to find out-of-bounds
// accesses, races, and outputs that are completely overwritten.
//
// Term.ts defines the result; read it first. This file runs statements and follows calls, Evaluator.ts evaluates
// expressions, loops.ts handles loops, State.ts holds the variables, and AccessLog.ts records the accesses.

import { constantValue } from '../../syntax/constantValue';
import { INT, pointeeOf, promoted, sizeOf } from '../../syntax/CType';
import type { Expression, ExpressionOf, FunctionDefinition, Loop, Statement, Variable } from '../../syntax/tree';
import { attempt, Budget, nested, Unreadable } from '../../text/Unreadable';
import type { Program } from '../Program';
import { builtInCall } from './builtInCalls';
import { effectsOf, usesPointers } from './effects';
import { Evaluator, integerLaneOf, type Runner } from './Evaluator';
import { forgetAssigned, traceLoop } from './loops';
import { UNKNOWN, type Value } from './State';
import type { Indexes } from './Term';
import { FALSE, limitsOf, TRUE, ZERO } from './TermList';

/** The budget for one kernel. Accesses after it runs out are not checked. */
const STEPS_PER_KERNEL = 100_000;

/** A function call that is being traced. */
interface Frame {
  readonly definition: FunctionDefinition;
  /** The value of each `return`, with the condition for reaching it. */
  readonly results: { readonly path: number; readonly value: Value }[];
  /** How many loops enclose the current statement. Inside a loop, the condition and value of a `return` are unknown. */
  loopDepth: number;
}

/** Executes a kernel's statements symbolically, and follows its calls into other functions. */
class Tracer implements Runner {
  readonly evaluator: Evaluator;
  /** Whether a function was called whose body could not be followed. */
  hasSkippedCall = false;
  private readonly frames: Frame[] = [];

  constructor(
    private readonly program: Program,
    private readonly usesWorkGroups: boolean,
    budget: Budget,
    parameters: readonly Variable[],
  ) {
    this.evaluator = new Evaluator(this, budget, parameters);
  }

  statement(statement: Statement): void {
    const { evaluator } = this;
    const { state, termList } = evaluator;
    evaluator.budget.spend();
    switch (statement.kind) {
      case 'block':
        for (const item of statement.items) this.statement(item);
        return;
      case 'expression':
        evaluator.value(statement.value);
        return;
      case 'declaration': {
        const { variable, value } = statement;
        return evaluator.declare(
          variable,
          value ? evaluator.valueAs(value, variable.type) : evaluator.unknownOf(variable.type),
        );
      }
      case 'if': {
        const { test, body, otherwise } = statement;
        state.branch(
          evaluator.condition(test),
          () => this.statement(body),
          () => otherwise && this.statement(otherwise),
        );
        return;
      }
      case 'loop':
        return this.loop(statement);
      case 'switch':
        return this.switch(statement.test, statement.body);
      case 'return': {
        const { definition, results, loopDepth } = this.frames.at(-1)!;
        const value = statement.value ? evaluator.valueAs(statement.value, definition.type.result) : UNKNOWN;
        results.push(
          loopDepth > 0
            ? { path: termList.unknown(), value: evaluator.unknownOf(definition.type.result) }
            : { path: state.path, value },
        );
        break;
      }
      case 'goto':
      case 'case':
        throw new Unreadable('jumps');
    }
    // Nothing runs after a `return`, a `break` or a `continue`.
    state.path = FALSE;
  }

  call(call: ExpressionOf<'call'>, args: readonly Value[]): Value {
    const { evaluator } = this;
    const functions = this.program.functionsNamed(call.name);
    const hasPointers = call.items.some(({ type }) => pointeeOf(type) ?? type.kind === 'composite');
    if (!(functions instanceof Unreadable)) {
      if (functions.length === 0) return builtInCall(evaluator, call, args, this.usesWorkGroups);
      const [definition] = functions as [FunctionDefinition];
      const { body, isOverloaded, parameters } = definition;
      const isRecursive = this.frames.some((frame) => frame.definition === definition);
      // A call that involves no memory and returns no integer cannot affect any index.
      const isIrrelevant = !hasPointers && !integerLaneOf(call.type) && args.every(({ reads }) => reads.length === 0);
      if (isIrrelevant && !usesPointers(this.program, call.name, evaluator.budget)) return this.skipCall(UNKNOWN);
      if (
        functions.length === 1 &&
        !isOverloaded &&
        !isRecursive &&
        !(body instanceof Unreadable) &&
        parameters.length === args.length
      ) {
        return this.runFunction(
          definition,
          body,
          args.map((value, index) => evaluator.converted(value, call.items[index]!.type, parameters[index]!.type)),
        );
      }
    }
    this.hasSkippedCall = true;
    if (hasPointers) Object.assign(evaluator.hasWildAccess, { reads: true, writes: true });
    return this.skipCall(evaluator.unknownOf(call.type));
  }

  /** Passes over a call without following it. The function may contain a barrier. */
  private skipCall(result: Value): Value {
    if (this.usesWorkGroups) this.evaluator.log.barrier();
    return result;
  }

  runFunction(definition: FunctionDefinition, body: Statement, args: readonly Value[]): Value {
    const { evaluator } = this;
    const { state, tokens } = evaluator;
    const { path, callerPath } = state;
    const frame: Frame = { definition, results: [], loopDepth: 0 };
    this.frames.push(frame);
    definition.parameters.forEach((variable, index) => evaluator.declare(variable, args[index]!));
    state.callerPath = state.when;
    state.path = TRUE;
    evaluator.tokens = definition.tokens;
    nested(() => this.statement(body), definition.depth);
    state.callerPath = callerPath;
    state.path = path;
    evaluator.tokens = tokens;
    this.frames.pop();
    const last = frame.results.pop()?.value ?? UNKNOWN;
    return frame.results.reduceRight((later, { path, value }) => state.choose(path, value, later), last);
  }

  private loop(loop: Loop): void {
    const { evaluator } = this;
    const frame = this.frames.at(-1)!;
    // `do { ... } while (0)` is not really a loop.
    if (loop.isDoWhile && constantValue(loop.test!) === 0n) {
      const { breaks, continues } = effectsOf([loop.body], evaluator.budget);
      if (!breaks && !continues) return this.statement(loop.body);
    }
    const { log, budget } = evaluator;
    const { phase, atomicCount } = log;
    frame.loopDepth++;
    traceLoop(evaluator, loop, () => this.statement(loop.body));
    frame.loopDepth--;
    // If the body has a barrier, later iterations put barriers between the traced iteration and the code after the
    // loop.
    if (log.phase !== phase) log.barrier();
    if (log.atomicCount === atomicCount) return;
    // A loop with atomics that is not a plain counted loop may be a spin lock, which could order all later accesses.
    const { breaks, returns } = effectsOf([loop.body], budget);
    if (!loop.step || breaks || returns || effectsOf([loop.test, loop.step], budget).touchesMemory)
      log.phase = undefined;
  }

  /** Variables that any case assigns become unknown at each label, and after the `switch`. */
  private switch(test: Expression, body: Statement): void {
    const { evaluator } = this;
    const { state, termList, budget } = evaluator;
    const type = promoted(test.type);
    const value = evaluator.valueAs(test, type);
    const items = body.kind === 'block' ? body.items : [body];
    const entryPath = state.path;
    const effects = effectsOf([body], budget);
    // A label inside a nested statement, as in Duff's device, cannot be followed.
    if (effects.labels > items.filter(({ kind }) => kind === 'case').length) throw new Unreadable('jumps');
    const matches = items.map((item) => {
      if (item.kind !== 'case' || !item.value) return FALSE;
      return evaluator.operate('==', [value, type], [evaluator.valueAs(item.value, type), type], INT).terms![0]!;
    });
    const noMatch = matches.reduce((all, match) => termList.and(all, termList.not(match)), TRUE);
    state.path = FALSE;
    items.forEach((item, index) => {
      if (item.kind !== 'case') return this.statement(item);
      state.path = termList.or(state.path, termList.and(entryPath, item.value ? matches[index]! : noMatch));
      forgetAssigned(evaluator, effects);
    });
    forgetAssigned(evaluator, effects);
    state.path = effects.returns || effects.continues ? termList.and(entryPath, termList.unknown()) : entryPath;
  }
}

/** The value of a kernel's parameter at the start of the kernel. */
function argumentValue({ termList }: Evaluator, { type }: Variable, index: number): Value {
  if (type.kind === 'pointer') return { target: { parameter: index, offset: ZERO }, reads: [] };
  if (type.kind === 'composite' && sizeOf(type)) return { copyOf: { parameter: index, offset: ZERO }, reads: [] };
  const scalar = integerLaneOf(type);
  if (!scalar || type.kind !== 'numeric') return UNKNOWN;
  return {
    terms: Array.from({ length: type.numeric.width }, (_, lane) =>
      termList.make(['argument', index, lane], limitsOf(scalar)),
    ),
    reads: [],
  };
}

/**
 * Finds where `kernel` reads and writes through its pointers and in its fixed-length arrays. `modifiedStructs` is for
 * the retry below: it lists struct parameters that the kernel may modify, whose fields are then unknown.
 */
export function traceIndexes(
  program: Program,
  kernel: FunctionDefinition,
  usesWorkGroups: boolean,
  programBudget: Budget,
  modifiedStructs: readonly number[] = [],
): Indexes {
  const { body, parameters } = kernel;
  const tracer = new Tracer(
    program,
    usesWorkGroups,
    new Budget(STEPS_PER_KERNEL, 'is too long to follow', programBudget),
    parameters,
  );
  const { evaluator } = tracer;
  const { hasWildAccess, objects } = evaluator;
  const valueOf = (variable: Variable, index: number): Value =>
    modifiedStructs.includes(index) ? UNKNOWN : argumentValue(evaluator, variable, index);
  const outcome =
    body instanceof Unreadable ? body : attempt(() => tracer.runFunction(kernel, body, parameters.map(valueOf)));
  if (outcome instanceof Unreadable || (evaluator.hasPointerEscaped && tracer.hasSkippedCall)) {
    hasWildAccess.reads = true;
    hasWildAccess.writes = true;
  }

  // The trace assumed that struct arguments keep the host's values. If the kernel may modify one that it reads, the
  // write could run first, as in a loop, so trace again with that struct unknown.
  const wronglyRead = [...objects.readStructs].filter(
    (index) => hasWildAccess.writes || objects.changedStructs.has(index),
  );
  if (wronglyRead.length > 0)
    return traceIndexes(program, kernel, usesWorkGroups, programBudget, [...modifiedStructs, ...wronglyRead]);

  const pointers = parameters.flatMap(({ type }, index) => (type.kind === 'pointer' ? index : []));
  return {
    ...evaluator.log.compact(),
    arrays: objects.arrays,
    readElsewhere: hasWildAccess.reads ? pointers : [],
    writtenElsewhere: hasWildAccess.writes ? pointers : [],
    hasNoBarrier: evaluator.log.phase === 0 && !(outcome instanceof Unreadable),
  };
}
