// Traces a loop. The body is evaluated once, for an iteration ("turn") that could be any. A counter, which is a
// variable that grows by the same step in each iteration or is shifted by the same number of bits, becomes a formula in
// the iteration number. Any other variable that the loop changes becomes unknown. If the loop's test compares a counter
// with a value that does not change, the number of iterations is a formula too.

import type { Scalar } from '../../../layout/types';
import { commonType, INT, integerOf, pointeeOf, sizeOf } from '../../syntax/CType';
import type { Expression, ExpressionOf, Loop, Variable } from '../../syntax/tree';
import type { Read } from './AccessLog';
import { type Effects, effectsOf, unconditionalAssignments } from './effects';
import type { Evaluator } from './Evaluator';
import { readsOf, UNKNOWN, type Value } from './State';
import { limitsOf, ONE, TRUE, UNBOUNDED, ZERO } from './TermList';

interface Counter {
  readonly start: Value;
  /**
   * The term that each iteration adds. If `scaled` is set, it is a plain number instead: the bits that each iteration
   * shifts by.
   */
  readonly step: number;
  readonly scaled?: 'up' | 'down';
}

const SCALINGS: Partial<Record<string, 'up' | 'down'>> = { '<<': 'up', '*': 'up', '>>': 'down', '/': 'down' };
/** A larger shift count could be taken modulo the type's width. */
const MAX_SHIFT = 31;

/** The same comparison with its operands swapped. */
const MIRRORED: Record<string, string> = { '<': '>', '>': '<', '<=': '>=', '>=': '<=', '!=': '!=' };

function conjunctsOf(test: Expression | undefined): Expression[] {
  if (test?.kind === 'binary' && test.operator === '&&') return [test.left, test.right].flatMap(conjunctsOf);
  return test ? [test] : [];
}

/** Makes the variables that `effects` assigns unknown. `readsFor` gives the reads that each still depends on. */
export function forgetAssigned(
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
    const { termList, state } = evaluator;
    const entryPath = state.path;
    const before = new Map([...effects.assigned.keys()].map((variable) => [variable, state.get(variable)]));
    // Find the counters, then compute the number of iterations from them and the test.
    const afterBody = loop.isDoWhile ? loop.test : loop.step;
    // A `continue` may skip any assignment in the body.
    const inBody = effects.continues ? [] : unconditionalAssignments(loop.body);
    for (const assignment of [...unconditionalAssignments(afterBody), ...inBody]) this.findCounter(assignment);

    const turnLimits = conjunctsOf(loop.test).map((test) => this.turnsOf(test));
    const turns = turnLimits.reduce<number>(
      (least, each) => (each === undefined ? least : termList.apply('min', least, each)),
      termList.constant(UNBOUNDED),
    );
    const endsEarly = effects.breaks || effects.returns || turnLimits.length === 0 || turnLimits.includes(undefined);
    const testEffects = this.effectsOf(loop.test);
    // A test at the top runs once more than the body does, which matters if the test accesses memory.
    const last = testEffects.touchesMemory && !loop.isDoWhile ? termList.apply('add', turns, ONE) : turns;
    const turn = termList.turn(last);
    state.assume(termList.apply('less', turn, last));
    // If the loop may end early, only its first iteration is certain to run.
    if (endsEarly) state.assume(termList.or(termList.apply('equal', turn, ZERO), termList.unknown()));

    // Give each assigned variable a marker read that stands for its earlier value. If the marker survives an iteration,
    // as in `sum += x[k]`, the variable's final value depends on the reads of every iteration.
    const marks = new Map([...before.keys()].map((variable) => [variable, evaluator.log.markerRead()]));
    forgetAssigned(evaluator, effects, (variable) => [marks.get(variable)!]);
    // The test's variables decide whether there is a first iteration, so in that iteration they keep their initial
    // values.
    for (const variable of testEffects.used) {
      const first = before.get(variable)?.terms;
      const later = state.get(variable);
      if (!first || !later?.terms || !integerOf(variable.type) || this.counters.has(variable)) continue;
      const term = termList.choose(termList.apply('equal', turn, ZERO), first[0]!, later.terms[0]!);
      state.set(variable, { ...later, terms: [term] });
    }
    this.setCounters(turn);
    if (loop.test && !loop.isDoWhile) state.assume(evaluator.condition(loop.test));
    const bodyPath = state.path;
    runBody();
    const kept = new Map(
      [...marks].map(([variable, mark]) => [variable, this.survivingReads(variable, mark, before.get(variable))]),
    );

    // Record the accesses of the step or of a `do` loop's test. Whether they are reached is treated as unknown.
    if (afterBody && this.effectsOf(afterBody).touchesMemory) {
      state.path = termList.and(bodyPath, termList.unknown());
      forgetAssigned(evaluator, effects);
      evaluator.value(afterBody);
    }
    // Leave the state as it is after the loop.
    state.path = effects.returns ? termList.and(entryPath, termList.unknown()) : entryPath;
    forgetAssigned(evaluator, effects, (variable) => kept.get(variable)!);
    if (!endsEarly) this.setCounters(turns);
  }

  /**
   * The reads that `variable` still depends on after the loop. None unless each iteration builds on its earlier value.
   */
  private survivingReads(variable: Variable, mark: Read, before = UNKNOWN): Read[] {
    const { state, budget } = this.evaluator;
    const { reads } = state.get(variable) ?? UNKNOWN;
    const inStep = this.loop.step && effectsOf([this.loop.step], budget).assigned.has(variable);
    if (inStep || !reads.includes(mark)) return [];
    return readsOf(before, {
      reads: reads.filter((read) => read !== mark).map((read) => state.onlyIf(state.path, read)),
    });
  }

  private effectsOf(expression: Expression | undefined): Effects {
    return effectsOf([expression], this.evaluator.budget, (lvalue) => this.isInStructArgument(lvalue));
  }

  /** Whether an lvalue, such as `info.dims[0]` or `p->n`, lies in a struct argument in every iteration. */
  private isInStructArgument(lvalue: Expression): boolean {
    if (lvalue.kind === 'variable')
      return !this.effects.assigned.has(lvalue.variable) && this.refersToStructArgument(lvalue.variable);
    if (lvalue.kind === 'binary') return lvalue.operator === '+' && this.isInStructArgument(lvalue.left);
    return (lvalue.kind === 'member' || lvalue.kind === 'dereference') && this.isInStructArgument(lvalue.operand);
  }

  private refersToStructArgument(variable: Variable): boolean {
    const { objects, state } = this.evaluator;
    const target = objects.addressOf(variable) ?? state.get(variable)?.target;
    return typeof target === 'object' && objects.isStruct(target);
  }

  /** The term for an integer expression, if its value is the same in every iteration. */
  private invariantTerm(expression: Expression, type = expression.type): number | undefined {
    const { assigned, used, touchesMemory } = this.effectsOf(expression);
    // A variable that is not in `State` can change through memory.
    const varies = (variable: Variable): boolean =>
      this.effects.assigned.has(variable) ||
      (!this.evaluator.state.get(variable) &&
        variable.constant === undefined &&
        !this.refersToStructArgument(variable));
    if (assigned.size > 0 || touchesMemory || [...used].some(varies) || !integerOf(expression.type)) return undefined;
    return this.evaluator.valueAs(expression, type).terms?.[0];
  }

  /** Records a counter if the assignment is one: `k += step`, `k = k + step`, `k >>= 1` and so on. */
  private findCounter({ left, operator, right }: ExpressionOf<'assignment'>): void {
    if (left.kind !== 'variable') return;
    const { variable } = left;
    const isCounter = (side: Expression): boolean => side.kind === 'variable' && side.variable === variable;
    // Treat `k = k + a` as `k += a`, and `k = a * k` as `k *= a`.
    if (!operator && right.kind === 'binary') {
      const { operator: inner, left: a, right: b } = right;
      if (isCounter(a) || (isCounter(b) && inner === '*')) {
        operator = inner;
        right = isCounter(a) ? b : a;
      }
    }
    const { state, termList } = this.evaluator;
    const start = state.get(variable);
    const { type } = variable;
    const isInteger = integerOf(type) && type.kind === 'numeric' && !type.isBool && start?.terms;
    if (!start || !(isInteger || type.kind === 'pointer') || this.effects.assigned.get(variable) !== 1) return;
    if (isInteger && operator === '+' && isCounter(right)) {
      // `k += k` doubles it.
      this.counters.set(variable, { start, step: 1, scaled: 'up' });
      return;
    }
    const scaled = SCALINGS[operator];
    const step = scaled || operator === '+' || operator === '-' ? this.invariantTerm(right) : undefined;
    if (step === undefined) return;
    if (!scaled) {
      this.counters.set(variable, { start, step: operator === '+' ? step : termList.apply('subtract', ZERO, step) });
      return;
    }
    const amount = termList.constantOf(step) ?? 0;
    const bits = operator === '*' || operator === '/' ? Math.log2(amount) : amount;
    if (Number.isInteger(bits) && bits > 0 && bits <= MAX_SHIFT)
      this.counters.set(variable, { start, step: bits, scaled });
  }

  /** The term for an integer counter's value after `turns` iterations. */
  private termAfter({ start, step, scaled }: Counter, scalar: Scalar, turns: number): number {
    const { termList, arithmetic } = this.evaluator;
    const first = arithmetic.normalized(start.terms![0]!, scalar);
    const steps = termList.apply('multiply', turns, scaled ? termList.constant(step) : step);
    if (!scaled) return termList.fit('within', termList.apply('add', first, steps), limitsOf(scalar));
    const factor = termList.make(['twoTo', steps]);
    if (scaled === 'up') return termList.fit('within', termList.apply('multiply', first, factor), limitsOf(scalar));
    // `/` and `>>` round a negative number differently.
    const halved = termList.fit('within', termList.apply('divide', first, factor), limitsOf(scalar));
    return termList.choose(termList.apply('less', first, ZERO), arithmetic.unknown(scalar), halved);
  }

  private setCounters(turn: number): void {
    const { evaluator } = this;
    for (const [variable, counter] of this.counters) {
      const scalar = integerOf(variable.type);
      const value = scalar
        ? { terms: [this.termAfter(counter, scalar, turn)], reads: [] }
        : evaluator.advanced(
            counter.start,
            evaluator.termList.apply('multiply', turn, counter.step),
            sizeOf(pointeeOf(variable.type)!),
          );
      evaluator.state.set(variable, value);
    }
  }

  /**
   * The counter that one side of a comparison names. In `do ... while`, that side may be the `++k` that advances it.
   */
  private counterOf(side: Expression): Counter | undefined {
    const named = side.kind === 'assignment' && this.loop.isDoWhile ? side.left : side;
    return named.kind === 'variable' ? this.counters.get(named.variable) : undefined;
  }

  /** How many iterations one condition allows, if it compares a counter with a value that does not change. */
  private turnsOf(test: Expression): number | undefined {
    if (this.counterOf(test)) return this.turnsWhile(test, '!=', { ...test, kind: 'integer', value: 0n, type: INT });
    if (test.kind !== 'binary' || !(test.operator in MIRRORED)) return undefined;
    return this.counterOf(test.left)
      ? this.turnsWhile(test.left, test.operator, test.right)
      : this.turnsWhile(test.right, MIRRORED[test.operator]!, test.left);
  }

  /** The number of iterations while `counterSide operator boundSide` holds. */
  private turnsWhile(counterSide: Expression, operator: string, boundSide: Expression): number | undefined {
    const type = commonType(counterSide.type, boundSide.type);
    const scalar = integerOf(counterSide.type);
    const compared = integerOf(type);
    const counter = this.counterOf(counterSide);
    const bound = counter && scalar && compared && this.invariantTerm(boundSide, type);
    if (!counter || !scalar || !compared || bound === undefined) return undefined;

    const { termList, arithmetic } = this.evaluator;
    const { scaled, step } = counter;
    const stride = scaled ? undefined : termList.constantOf(step);
    // With `!=`, the counter must be unable to step over the bound: it moves by 1, or halves down to 0.
    if (operator === '!=' && !(scaled === 'down' ? bound === ZERO : stride === 1 || stride === -1)) return undefined;
    // A loop that counts down is treated as one that counts up, with every value negated.
    const isDown = operator === '!=' ? stride !== 1 : operator.startsWith('>');
    if (scaled && isDown !== (scaled === 'down')) return undefined;
    const negateIfDown = (term: number): number => (isDown ? termList.apply('subtract', ZERO, term) : term);
    const [least, most] = limitsOf(scalar);
    const [comparedLeast, comparedMost] = limitsOf(compared);
    const { isDoWhile } = this.loop;
    // The value that the first test sees.
    const first =
      isDoWhile && !(counterSide.kind === 'assignment' && counterSide.givesOldValue)
        ? this.termAfter(counter, scalar, ONE)
        : arithmetic.normalized(counter.start.terms![0]!, scalar);
    const start = negateIfDown(first);
    const isInclusive = operator === '<=' || operator === '>=';
    const end = termList.apply('add', negateIfDown(arithmetic.normalized(bound, compared)), isInclusive ? ONE : ZERO);
    const limit = isDown ? -Math.max(least, comparedLeast) : Math.min(most, comparedMost);
    // The formula is wrong for a negative counter that is compared as unsigned, and for one that starts past a `!=`
    // bound.
    let formulaHolds = least < comparedLeast ? termList.not(termList.apply('less', first, ZERO)) : TRUE;
    if (operator === '!=') formulaHolds = termList.and(formulaHolds, termList.not(termList.apply('less', end, start)));
    // It is also wrong for a counter that could overflow as it doubles.
    if (scaled === 'up')
      formulaHolds = termList.and(
        formulaHolds,
        termList.apply('less', end, termList.constant(Math.floor(Math.min(limit, 2 ** 52) / 2 ** step))),
      );
    // Adding 0 turns -0 into 0.
    const counted = scaled
      ? this.turnsOfScaledCounter(counter, start, end)
      : termList.make(['turns', start, negateIfDown(step), end, limit + 0]);
    const turns = termList.choose(formulaHolds, counted, termList.unknown([0, UNBOUNDED]));
    return isDoWhile ? termList.apply('add', turns, ONE) : turns;
  }

  /**
   * The iterations of a counter that is shifted left while `start < end`. For one that is shifted right, both come
   * negated.
   */
  private turnsOfScaledCounter({ scaled, step }: Counter, start: number, end: number): number {
    const { termList } = this.evaluator;
    // `s >> t > e` holds exactly when `(e + 1) << t < s + 1`, which turns halving into doubling.
    const [from, to] =
      scaled === 'up' ? [start, end] : [end, start].map((each) => termList.apply('subtract', ONE, each));
    const roundedUp = termList.apply('add', termList.apply('doublings', from!, to!), termList.constant(step - 1));
    return step === 1 ? roundedUp : termList.apply('divide', roundedUp, termList.constant(step));
  }
}

export function traceLoop(evaluator: Evaluator, loop: Loop, runBody: () => void): void {
  new LoopTrace(evaluator, loop).run(runBody);
}
