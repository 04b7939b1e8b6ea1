import type { Scalar } from '../../../layout/types';
import { commonType, INT, integerOf, pointeeOf, sizeOf } from '../../syntax/CType';
import type { Expression, ExpressionOf, Loop, Variable } from '../../syntax/tree';
import type { Read } from './AccessLog';
import { type Effects, effectsOf, sureAssignments } from './effects';
import type { Evaluator } from './Evaluator';
import { readsOf, UNKNOWN, type Value } from './State';
import { ENDLESS, limitsOf, ONE, TRUE, ZERO } from './TermList';

/**
 * A loop's body is worked out once, for a turn that could be any. A variable that grows by the same step in each turn, or is
 * halved or doubled, is a formula in that turn. Any other that the loop changes is unknown.
 */

interface Counter {
  readonly start: Value;
  /** The term that each turn adds; or, if it is `scaled`, by how many bits each turn shifts it. */
  readonly step: number;
  readonly scaled?: 'up' | 'down';
}

const SCALINGS: Partial<Record<string, 'up' | 'down'>> = { '<<': 'up', '*': 'up', '>>': 'down', '/': 'down' };
/** A shift by more could be taken modulo the width. */
const MAX_SHIFT = 31;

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
    const { list, state } = evaluator;
    const entry = state.path;
    const before = new Map([...effects.assigned.keys()].map((variable) => [variable, state.get(variable)]));
    const afterBody = loop.testsLast ? loop.test : loop.step;
    for (const each of [...sureAssignments(afterBody), ...(effects.continues ? [] : sureAssignments(loop.body))])
      this.findCounter(each);

    const limits = conjunctsOf(loop.test).map((test) => this.turnsOf(test));
    const turns = limits.reduce<number>(
      (least, each) => (each === undefined ? least : list.apply('min', least, each)),
      list.constant(ENDLESS),
    );
    const endsEarly = effects.breaks || effects.returns || limits.length === 0 || limits.includes(undefined);
    const tested = this.effectsOf(loop.test);
    // A test at the top runs once more than the body does.
    const last = tested.touchesMemory && !loop.testsLast ? list.apply('add', turns, ONE) : turns;
    const turn = list.turn(last);
    state.require(list.apply('less', turn, last));
    if (endsEarly) state.require(list.either(list.apply('equal', turn, ZERO), list.unknown()));

    // Each variable carries a read that stands for its earlier value. If that survives a turn, so does all that it took in.
    const marks = new Map([...before.keys()].map((variable) => [variable, evaluator.log.marker()]));
    forget(evaluator, effects, (variable) => [marks.get(variable)!]);
    // What the test reads decides whether there is a first turn, so it keeps its value in that one.
    for (const variable of tested.used) {
      const [first, later] = [before.get(variable)?.terms, state.get(variable)];
      if (!first || !later?.terms || !integerOf(variable.type) || this.counters.has(variable)) continue;
      const term = list.choose(list.apply('equal', turn, ZERO), first[0]!, later.terms[0]!);
      state.set(variable, { ...later, terms: [term] });
    }
    this.setCounters(turn);
    if (loop.test && !loop.testsLast) state.require(evaluator.condition(loop.test));
    const inside = state.path;
    runBody();
    const kept = new Map(
      [...marks].map(([variable, mark]) => [variable, this.survivors(variable, mark, before.get(variable))]),
    );

    if (afterBody && this.effectsOf(afterBody).touchesMemory) {
      state.path = list.both(inside, list.unknown());
      forget(evaluator, effects);
      evaluator.value(afterBody);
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

  private effectsOf(expression: Expression | undefined): Effects {
    return effectsOf([expression], this.evaluator.budget, (place) => this.isInStruct(place));
  }

  /** Whether a place, such as `info.dims[0]` or `p->n`, lies in a struct argument in every turn. */
  private isInStruct(place: Expression): boolean {
    if (place.kind === 'variable')
      return !this.effects.assigned.has(place.variable) && this.leadsToStruct(place.variable);
    if (place.kind === 'binary') return place.operator === '+' && this.isInStruct(place.left);
    return (place.kind === 'member' || place.kind === 'dereference') && this.isInStruct(place.operand);
  }

  private leadsToStruct(variable: Variable): boolean {
    const { objects, state } = this.evaluator;
    const target = objects.addressOf(variable) ?? state.get(variable)?.target;
    return typeof target === 'object' && objects.isStruct(target);
  }

  /** The value of `expression` if that is the same in every turn. */
  private invariant(expression: Expression, type = expression.type): number | undefined {
    const { assigned, used, touchesMemory } = this.effectsOf(expression);
    // A variable that is not followed can change through memory.
    const varies = (variable: Variable): boolean =>
      this.effects.assigned.has(variable) ||
      (!this.evaluator.state.get(variable) && variable.constant === undefined && !this.leadsToStruct(variable));
    if (assigned.size > 0 || touchesMemory || [...used].some(varies) || !integerOf(expression.type)) return undefined;
    return this.evaluator.valueAs(expression, type).terms?.[0];
  }

  private findCounter({ left, operator, right }: ExpressionOf<'assignment'>): void {
    if (left.kind !== 'variable') return;
    const { variable } = left;
    const isOwn = (side: Expression): boolean => side.kind === 'variable' && side.variable === variable;
    if (!operator && right.kind === 'binary') {
      if (isOwn(right.left)) ({ operator, right } = right);
      else if (isOwn(right.right) && right.operator === '*') ({ operator, left: right } = right);
    }
    const { state, list } = this.evaluator;
    const start = state.get(variable);
    const { type } = variable;
    const isInteger = integerOf(type) && type.kind === 'numeric' && !type.isBool && start?.terms;
    if (!start || !(isInteger || type.kind === 'pointer') || this.effects.assigned.get(variable) !== 1) return;
    if (isInteger && operator === '+' && isOwn(right))
      return void this.counters.set(variable, { start, step: 1, scaled: 'up' });
    const scaled = SCALINGS[operator];
    const step = scaled || operator === '+' || operator === '-' ? this.invariant(right) : undefined;
    if (step === undefined) return;
    if (!scaled)
      return void this.counters.set(variable, {
        start,
        step: operator === '+' ? step : list.apply('subtract', ZERO, step),
      });
    const by = list.constantOf(step) ?? 0;
    const bits = operator === '*' || operator === '/' ? Math.log2(by) : by;
    if (Number.isInteger(bits) && bits > 0 && bits <= MAX_SHIFT)
      this.counters.set(variable, { start, step: bits, scaled });
  }

  /** An integer counter's value after `turns`. */
  private termAfter({ start, step, scaled }: Counter, scalar: Scalar, turns: number): number {
    const { list, arithmetic } = this.evaluator;
    const first = arithmetic.settled(start.terms![0]!, scalar);
    const steps = list.apply('multiply', turns, scaled ? list.constant(step) : step);
    if (!scaled) return list.fit('within', list.apply('add', first, steps), limitsOf(scalar));
    const factor = list.make(['twoTo', steps]);
    if (scaled === 'up') return list.fit('within', list.apply('multiply', first, factor), limitsOf(scalar));
    // `/` and `>>` round a negative number differently.
    const halved = list.fit('within', list.apply('divide', first, factor), limitsOf(scalar));
    return list.choose(list.apply('less', first, ZERO), arithmetic.unknown(scalar), halved);
  }

  private setCounters(turn: number): void {
    const { evaluator } = this;
    for (const [variable, counter] of this.counters) {
      const scalar = integerOf(variable.type);
      const value = scalar
        ? { terms: [this.termAfter(counter, scalar, turn)], reads: [] }
        : evaluator.moved(
            counter.start,
            evaluator.list.apply('multiply', turn, counter.step),
            sizeOf(pointeeOf(variable.type)!),
          );
      evaluator.state.set(variable, value);
    }
  }

  /** The counter that one side of a test is. In `do ... while`, that may be the `++k` that advances it. */
  private counterOf(side: Expression): Counter | undefined {
    const named = side.kind === 'assignment' && this.loop.testsLast ? side.left : side;
    return named.kind === 'variable' ? this.counters.get(named.variable) : undefined;
  }

  /** How many turns one condition allows, if it compares a counter with something fixed. */
  private turnsOf(test: Expression): number | undefined {
    if (this.counterOf(test)) return this.turnsWhile(test, '!=', { ...test, kind: 'integer', value: 0n, type: INT });
    if (test.kind !== 'binary' || !(test.operator in MIRRORED)) return undefined;
    return this.counterOf(test.left)
      ? this.turnsWhile(test.left, test.operator, test.right)
      : this.turnsWhile(test.right, MIRRORED[test.operator]!, test.left);
  }

  private turnsWhile(own: Expression, operator: string, other: Expression): number | undefined {
    const type = commonType(own.type, other.type);
    const [scalar, compared] = [integerOf(own.type), integerOf(type)];
    const counter = this.counterOf(own);
    const bound = counter && scalar && compared && this.invariant(other, type);
    if (!counter || !scalar || !compared || bound === undefined) return undefined;

    const { list, arithmetic } = this.evaluator;
    const { scaled, step } = counter;
    const stride = scaled ? undefined : list.constantOf(step);
    if (operator === '!=' && !(scaled === 'down' ? bound === ZERO : stride === 1 || stride === -1)) return undefined;
    // A loop that counts down is one that counts up, with every sign turned.
    const isDown = operator === '!=' ? stride !== 1 : operator.startsWith('>');
    if (scaled && isDown !== (scaled === 'down')) return undefined;
    const signed = (term: number): number => (isDown ? list.apply('subtract', ZERO, term) : term);
    const [[least, most], [comparedLeast, comparedMost]] = [limitsOf(scalar), limitsOf(compared)];
    const { testsLast } = this.loop;
    // The value that the first test sees.
    const first =
      testsLast && !(own.kind === 'assignment' && own.givesOldValue)
        ? this.termAfter(counter, scalar, ONE)
        : arithmetic.settled(counter.start.terms![0]!, scalar);
    const [start, end] = [
      signed(first),
      list.apply('add', signed(arithmetic.settled(bound, compared)), /[<>]=/.test(operator) ? ONE : ZERO),
    ];
    const limit = isDown ? -Math.max(least, comparedLeast) : Math.min(most, comparedMost);
    // A negative counter that is compared as unsigned does not count as it seems to, nor does one that starts past a `!=`.
    let isPlain = least < comparedLeast ? list.not(list.apply('less', first, ZERO)) : TRUE;
    if (operator === '!=') isPlain = list.both(isPlain, list.not(list.apply('less', end, start)));
    // Nor does one that could overflow as it doubles.
    if (scaled === 'up')
      isPlain = list.both(
        isPlain,
        list.apply('less', end, list.constant(Math.floor(Math.min(limit, 2 ** 52) / 2 ** step))),
      );
    const counted = scaled
      ? this.scalings(counter, start, end)
      : list.make(['turns', start, signed(step), end, limit + 0]);
    const turns = list.choose(isPlain, counted, list.unknown([0, ENDLESS]));
    return testsLast ? list.apply('add', turns, ONE) : turns;
  }

  /** The turns of a counter that doubles while `start < end`. One that halves has both signs turned. */
  private scalings({ scaled, step }: Counter, start: number, end: number): number {
    const { list } = this.evaluator;
    // `s >> t` is above `e` for as long as `(e + 1) << t` is below `s + 1`.
    const [from, to] = scaled === 'up' ? [start, end] : [end, start].map((each) => list.apply('subtract', ONE, each));
    const roundedUp = list.apply('add', list.apply('doublings', from!, to!), list.constant(step - 1));
    return step === 1 ? roundedUp : list.apply('divide', roundedUp, list.constant(step));
  }
}

export function traceLoop(evaluator: Evaluator, loop: Loop, runBody: () => void): void {
  new LoopTrace(evaluator, loop).run(runBody);
}
