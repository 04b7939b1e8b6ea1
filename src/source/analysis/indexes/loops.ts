import { commonType, integerOf, pointeeOf, sizeOf } from '../../syntax/CType';
import type { Expression, ExpressionOf, Loop, Variable } from '../../syntax/tree';
import type { Read } from './AccessLog';
import { type Effects, effectsOf, sureAssignments } from './effects';
import type { Evaluator } from './Evaluator';
import { readsOf, UNKNOWN, type Value } from './State';
import { ENDLESS, limitsOf, ONE, TRUE, ZERO } from './TermList';

/**
 * A loop's body is worked out once, for a turn that could be any. A variable that grows by the same step in each turn is a
 * formula in that turn; any other that the loop changes is unknown.
 */

interface Counter {
  readonly start: Value;
  readonly step: number;
}

const MIRRORED: Record<string, string> = { '<': '>', '>': '<', '<=': '>=', '>=': '<=', '!=': '!=' };

function conjunctsOf(test: Expression | undefined): Expression[] {
  if (test?.kind === 'binary' && test.operator === '&&') return [test.left, test.right].flatMap(conjunctsOf);
  return test ? [test] : [];
}

/** Makes the variables that `effects` assigns unknown. */
export function forget(
  evaluator: Evaluator,
  { assigned }: Effects,
  readsFor?: (variable: Variable) => readonly Read[],
): void {
  const { state } = evaluator;
  for (const variable of assigned.keys()) {
    if (state.get(variable)) state.set(variable, evaluator.unknownOf(variable.type, readsFor?.(variable)));
  }
}

class LoopTrace {
  private readonly effects: Effects;
  private readonly counters = new Map<Variable, Counter>();

  constructor(
    private readonly evaluator: Evaluator,
    private readonly loop: Loop,
  ) {
    this.effects = effectsOf([loop.test, loop.step, loop.body], evaluator.budget);
  }

  run(runBody: () => void): void {
    const { evaluator, effects, loop } = this;
    const { list, state, budget } = evaluator;
    const entry = state.path;
    const before = new Map([...effects.assigned.keys()].map((variable) => [variable, state.get(variable)]));
    for (const each of [...sureAssignments(loop.step), ...(effects.continues ? [] : sureAssignments(loop.body))])
      this.findCounter(each);

    const limits = conjunctsOf(loop.test).map((test) => (loop.testsLast ? undefined : this.turnsOf(test)));
    const turns = limits.reduce<number>(
      (least, each) => (each === undefined ? least : list.apply('min', least, each)),
      list.constant(ENDLESS),
    );
    const endsEarly = effects.breaks || effects.returns || limits.length === 0 || limits.includes(undefined);
    // The test runs once more than the body does.
    const last = effectsOf([loop.test], budget).touchesMemory ? list.apply('add', turns, ONE) : turns;
    const turn = list.turn(last);
    state.require(list.apply('less', turn, last));
    if (endsEarly) state.require(list.either(list.apply('equal', turn, ZERO), list.unknown()));

    // Each variable carries a read that stands for its earlier value. If that survives a turn, so does all that it took in.
    const marks = new Map([...before.keys()].map((variable) => [variable, evaluator.log.marker()]));
    forget(evaluator, effects, (variable) => [marks.get(variable)!]);
    this.setCounters(turn);
    if (loop.test && !loop.testsLast) state.require(evaluator.condition(loop.test));
    const inside = state.path;
    runBody();
    const kept = new Map(
      [...marks].map(([variable, mark]) => [variable, this.survivors(variable, mark, before.get(variable))]),
    );

    for (const rest of [loop.step, loop.testsLast ? loop.test : undefined]) {
      if (!rest || !effectsOf([rest], budget).touchesMemory) continue;
      state.path = list.both(inside, list.unknown());
      forget(evaluator, effects);
      evaluator.value(rest);
    }
    state.path = effects.returns ? list.both(entry, list.unknown()) : entry;
    forget(evaluator, effects, (variable) => kept.get(variable)!);
    if (!endsEarly) this.setCounters(turns);
  }

  private survivors(variable: Variable, mark: Read, before = UNKNOWN): Read[] {
    const { state, budget } = this.evaluator;
    const { reads } = state.get(variable) ?? UNKNOWN;
    const inStep = this.loop.step && effectsOf([this.loop.step], budget).assigned.has(variable);
    if (inStep || !reads.includes(mark)) return [];
    return readsOf(before, {
      reads: reads.filter((read) => read !== mark).map((read) => state.onlyIf(state.path, read)),
    });
  }

  /** The value of `expression` if that is the same in every turn. */
  private invariant(expression: Expression, type = expression.type): number | undefined {
    const { assigned, used, touchesMemory } = effectsOf([expression], this.evaluator.budget);
    // A variable that is not followed can change through memory.
    const varies = (variable: Variable): boolean =>
      this.effects.assigned.has(variable) || (!this.evaluator.state.get(variable) && variable.constant === undefined);
    if (assigned.size > 0 || touchesMemory || [...used].some(varies) || !integerOf(expression.type)) return undefined;
    return this.evaluator.valueAs(expression, type).terms?.[0];
  }

  private findCounter({ left, operator, right }: ExpressionOf<'assignment'>): void {
    if (left.kind !== 'variable') return;
    const { variable } = left;
    if (!operator && right.kind === 'binary' && right.left.kind === 'variable' && right.left.variable === variable)
      ({ operator, right } = right);
    const { state, list } = this.evaluator;
    const start = state.get(variable);
    const { type } = variable;
    const canCount =
      type.kind === 'pointer' || (integerOf(type) && type.kind === 'numeric' && !type.isBool && start?.terms);
    if (!start || !canCount || this.effects.assigned.get(variable) !== 1 || (operator !== '+' && operator !== '-'))
      return;
    const step = this.invariant(right);
    if (step !== undefined)
      this.counters.set(variable, { start, step: operator === '+' ? step : list.apply('subtract', ZERO, step) });
  }

  private setCounters(turn: number): void {
    const { evaluator } = this;
    const { list, arithmetic } = evaluator;
    for (const [variable, { start, step }] of this.counters) {
      const [steps, scalar] = [list.apply('multiply', turn, step), integerOf(variable.type)];
      const sum = scalar && list.apply('add', arithmetic.settled(start.terms![0]!, scalar), steps);
      const value =
        sum === undefined
          ? evaluator.moved(start, steps, sizeOf(pointeeOf(variable.type)!))
          : { terms: [list.fit('within', sum, limitsOf(scalar!))], reads: [] };
      evaluator.state.set(variable, value);
    }
  }

  /** How many turns one condition allows, if it compares a counter with something fixed. */
  private turnsOf(test: Expression): number | undefined {
    if (test.kind !== 'binary' || !(test.operator in MIRRORED)) return undefined;
    const isCounter = (side: Expression): boolean => side.kind === 'variable' && this.counters.has(side.variable);
    const [own, other, operator] = isCounter(test.left)
      ? [test.left, test.right, test.operator]
      : [test.right, test.left, MIRRORED[test.operator]!];
    const type = commonType(own.type, other.type);
    const [scalar, compared] = [integerOf(own.type), integerOf(type)];
    const counter = own.kind === 'variable' ? this.counters.get(own.variable) : undefined;
    const bound = counter && scalar && compared && this.invariant(other, type);
    if (!counter || !scalar || !compared || bound === undefined) return undefined;

    const { list, arithmetic } = this.evaluator;
    const stride = list.constantOf(counter.step);
    if (operator === '!=' && stride !== 1 && stride !== -1) return undefined;
    // A loop that counts down is one that counts up, with every sign turned.
    const isDown = operator === '!=' ? stride === -1 : operator.startsWith('>');
    const signed = (term: number): number => (isDown ? list.apply('subtract', ZERO, term) : term);
    const [[least, most], [comparedLeast, comparedMost]] = [limitsOf(scalar), limitsOf(compared)];
    const first = arithmetic.settled(counter.start.terms![0]!, scalar);
    const [start, end] = [
      signed(first),
      list.apply('add', signed(arithmetic.settled(bound, compared)), /[<>]=/.test(operator) ? ONE : ZERO),
    ];
    const limit = isDown ? -Math.max(least, comparedLeast) : Math.min(most, comparedMost);
    const turns = list.make(['turns', start, signed(counter.step), end, limit + 0]);
    // A negative counter that is compared as unsigned does not count as it seems to, nor does one that starts past a `!=`.
    let isPlain = least < comparedLeast ? list.not(list.apply('less', first, ZERO)) : TRUE;
    if (operator === '!=') isPlain = list.both(isPlain, list.not(list.apply('less', end, start)));
    return list.choose(isPlain, turns, list.unknown([0, ENDLESS]));
  }
}

export function traceLoop(evaluator: Evaluator, loop: Loop, runBody: () => void): void {
  new LoopTrace(evaluator, loop).run(runBody);
}
