import { constantValue } from '../../syntax/constantValue';
import { INT, pointeeOf, promoted, sizeOf } from '../../syntax/CType';
import type { Expression, ExpressionOf, FunctionDefinition, Loop, Statement, Variable } from '../../syntax/tree';
import { attempt, Budget, nested, Unreadable } from '../../text/Unreadable';
import type { Program } from '../Program';
import { builtInCall } from './builtInCalls';
import { effectsOf, usesPointers } from './effects';
import { Evaluator, laneOf, type Runner } from './Evaluator';
import { forget, traceLoop } from './loops';
import { UNKNOWN, type Value } from './State';
import type { Indexes } from './Term';
import { FALSE, limitsOf, TRUE, ZERO } from './TermList';

/** The work that one kernel may take. What comes after it goes unchecked. */
const STEPS = 100_000;

interface Frame {
  readonly definition: FunctionDefinition;
  readonly results: { readonly path: number; readonly value: Value }[];
  /** How many loops are open. Which turn a `return` leaves one in is not known. */
  loops: number;
}

/** Runs one kernel's statements for a work-item that could be any, into the functions that it calls. */
class Tracer implements Runner {
  readonly evaluator: Evaluator;
  /** Whether a function was called whose body could not be followed. */
  hasSkipped = false;
  private readonly frames: Frame[] = [];

  constructor(
    private readonly program: Program,
    private readonly seesGroups: boolean,
    budget: Budget,
    parameters: readonly Variable[],
  ) {
    this.evaluator = new Evaluator(this, budget, parameters);
  }

  statement(statement: Statement): void {
    const { evaluator } = this;
    const { state, list } = evaluator;
    evaluator.budget.spend();
    switch (statement.kind) {
      case 'block':
        for (const item of statement.items) this.statement(item);
        return;
      case 'expression':
        return void evaluator.value(statement.value);
      case 'declaration': {
        const { variable, value } = statement;
        return evaluator.declare(
          variable,
          value ? evaluator.valueAs(value, variable.type) : evaluator.unknownOf(variable.type),
        );
      }
      case 'if': {
        const { test, body, otherwise } = statement;
        return void state.branch(
          evaluator.condition(test),
          () => this.statement(body),
          () => otherwise && this.statement(otherwise),
        );
      }
      case 'loop':
        return this.loop(statement);
      case 'switch':
        return this.switch(statement.test, statement.body);
      case 'return': {
        const { definition, results, loops } = this.frames.at(-1)!;
        const value = statement.value ? evaluator.valueAs(statement.value, definition.type.result) : UNKNOWN;
        results.push(
          loops > 0
            ? { path: list.unknown(), value: evaluator.unknownOf(definition.type.result) }
            : { path: state.path, value },
        );
        break;
      }
      case 'goto':
      case 'case':
        throw new Unreadable('jumps');
    }
    state.path = FALSE;
  }

  call(call: ExpressionOf<'call'>, given: readonly Value[]): Value {
    const { evaluator } = this;
    const functions = this.program.functionsNamed(call.name);
    const hasPointers = call.items.some(({ type }) => pointeeOf(type) ?? type.kind === 'composite');
    if (!(functions instanceof Unreadable)) {
      if (functions.length === 0) return builtInCall(evaluator, call, given, this.seesGroups);
      const [definition] = functions as [FunctionDefinition];
      const { body, isOverloaded, parameters } = definition;
      const isOpen = this.frames.some((frame) => frame.definition === definition);
      const isPlain = !hasPointers && !laneOf(call.type) && given.every(({ reads }) => reads.length === 0);
      if (isPlain && !usesPointers(this.program, call.name, evaluator.budget)) return this.skip(UNKNOWN);
      if (
        functions.length === 1 &&
        !isOverloaded &&
        !isOpen &&
        !(body instanceof Unreadable) &&
        parameters.length === given.length
      ) {
        return this.run(
          definition,
          body,
          given.map((value, index) => evaluator.converted(value, call.items[index]!.type, parameters[index]!.type)),
        );
      }
    }
    this.hasSkipped = true;
    if (hasPointers) Object.assign(evaluator.isLost, { reads: true, writes: true });
    return this.skip(evaluator.unknownOf(call.type));
  }

  /** A function that is not followed may have a barrier. */
  private skip(result: Value): Value {
    if (this.seesGroups) this.evaluator.log.barrier();
    return result;
  }

  run(definition: FunctionDefinition, body: Statement, given: readonly Value[]): Value {
    const { evaluator } = this;
    const { state, tokens } = evaluator;
    const { path, outerPath } = state;
    const frame: Frame = { definition, results: [], loops: 0 };
    this.frames.push(frame);
    definition.parameters.forEach((variable, index) => evaluator.declare(variable, given[index]!));
    [state.outerPath, state.path, evaluator.tokens] = [state.when, TRUE, definition.tokens];
    nested(() => this.statement(body), definition.depth);
    [state.outerPath, state.path, evaluator.tokens] = [outerPath, path, tokens];
    this.frames.pop();
    const last = frame.results.pop()?.value ?? UNKNOWN;
    return frame.results.reduceRight((later, { path, value }) => state.choose(path, value, later), last);
  }

  private loop(loop: Loop): void {
    const { evaluator } = this;
    const frame = this.frames.at(-1)!;
    if (loop.testsLast && constantValue(loop.test!) === 0n) {
      const { breaks, continues } = effectsOf([loop.body], evaluator.budget);
      if (!breaks && !continues) return this.statement(loop.body);
    }
    const { log, budget } = evaluator;
    const { phase, atomics } = log;
    frame.loops++;
    traceLoop(evaluator, loop, () => this.statement(loop.body));
    frame.loops--;
    // The barriers of later turns come between the end of one turn and what follows the loop.
    if (log.phase !== phase) log.barrier();
    if (log.atomics === atomics) return;
    // A loop that does more than count may be waiting for a lock.
    const { breaks, returns } = effectsOf([loop.body], budget);
    if (!loop.step || breaks || returns || effectsOf([loop.test, loop.step], budget).touchesMemory)
      log.phase = undefined;
  }

  /** Variables that any arm assigns are unknown at each label, and afterwards. */
  private switch(test: Expression, body: Statement): void {
    const { evaluator } = this;
    const { state, list, budget } = evaluator;
    const type = promoted(test.type);
    const value = evaluator.valueAs(test, type);
    const items = body.kind === 'block' ? body.items : [body];
    const [entry, effects] = [state.path, effectsOf([body], budget)];
    if (effects.labels > items.filter(({ kind }) => kind === 'case').length) throw new Unreadable('jumps');
    const matches = items.map((item) => {
      if (item.kind !== 'case' || !item.value) return FALSE;
      return evaluator.operate('==', [value, type], [evaluator.valueAs(item.value, type), type], INT).terms![0]!;
    });
    const noMatch = matches.reduce((all, match) => list.both(all, list.not(match)), TRUE);
    state.path = FALSE;
    items.forEach((item, index) => {
      if (item.kind !== 'case') return this.statement(item);
      state.path = list.either(state.path, list.both(entry, item.value ? matches[index]! : noMatch));
      forget(evaluator, effects);
    });
    forget(evaluator, effects);
    state.path = effects.returns || effects.continues ? list.both(entry, list.unknown()) : entry;
  }
}

function argumentValue({ list }: Evaluator, { type }: Variable, index: number): Value {
  if (type.kind === 'pointer') return { target: { parameter: index, offset: ZERO }, reads: [] };
  if (type.kind === 'composite' && sizeOf(type)) return { copyOf: { parameter: index, offset: ZERO }, reads: [] };
  const scalar = laneOf(type);
  if (!scalar || type.kind !== 'numeric') return UNKNOWN;
  return {
    terms: Array.from({ length: type.numeric.width }, (_, lane) =>
      list.make(['argument', index, lane], limitsOf(scalar)),
    ),
    reads: [],
  };
}

/** Where `kernel` reads and writes through its pointers, and in its fixed arrays. The struct parameters in `changed` are not read. */
export function traceIndexes(
  program: Program,
  kernel: FunctionDefinition,
  seesGroups: boolean,
  allowance: Budget,
  changed: readonly number[] = [],
): Indexes {
  const { body, parameters } = kernel;
  const tracer = new Tracer(program, seesGroups, new Budget(STEPS, 'is too long to follow', allowance), parameters);
  const { evaluator } = tracer;
  const { isLost, objects } = evaluator;
  const valueOf = (variable: Variable, index: number): Value =>
    changed.includes(index) ? UNKNOWN : argumentValue(evaluator, variable, index);
  const outcome = body instanceof Unreadable ? body : attempt(() => tracer.run(kernel, body, parameters.map(valueOf)));
  if (outcome instanceof Unreadable || (evaluator.hasLeaked && tracer.hasSkipped)) isLost.reads = isLost.writes = true;

  // A write may come before a read that was traced earlier, as in a loop, so the whole kernel is traced again.
  const wronglyRead = [...objects.readStructs].filter((index) => isLost.writes || objects.changedStructs.has(index));
  if (wronglyRead.length > 0) return traceIndexes(program, kernel, seesGroups, allowance, [...changed, ...wronglyRead]);

  const pointers = parameters.flatMap(({ type }, index) => (type.kind === 'pointer' ? index : []));
  return {
    ...evaluator.log.compact(),
    arrays: objects.arrays,
    readElsewhere: isLost.reads ? pointers : [],
    writtenElsewhere: isLost.writes ? pointers : [],
    hasNoBarrier: evaluator.log.phase === 0 && !(outcome instanceof Unreadable),
  };
}
