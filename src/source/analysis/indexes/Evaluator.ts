import type { Scalar } from '../../../layout/types';
import { isTest } from '../../preprocess/constants';
import { spelled, type Token } from '../../preprocess/tokenize';
import { constantValue } from '../../syntax/constantValue';
import { commonType, type CType, INT, integerOf, numericType, pointeeOf, promoted, sizeOf } from '../../syntax/CType';
import type { Expression, ExpressionOf, Span, Statement, Variable } from '../../syntax/tree';
import type { Budget } from '../../text/Unreadable';
import { hasPadding } from '../fields';
import { AccessLog, type Read } from './AccessLog';
import { Arithmetic } from './Arithmetic';
import { Objects } from './Objects';
import { type Address, readsOf, State, UNKNOWN, type Value } from './State';
import { ENDLESS, FALSE, TermList, TRUE, ZERO } from './TermList';

/** What the evaluator needs of whatever runs statements. */
export interface Runner {
  statement(statement: Statement): void;
  call(call: ExpressionOf<'call'>, given: readonly Value[]): Value;
}

/** Something that can be read or assigned to. */
type Place =
  | { readonly kind: 'variable'; readonly variable: Variable }
  | { readonly kind: 'memory'; readonly address: Value; readonly bytes: number | undefined }
  /** A member or lanes of a variable, or a value that is nowhere. */
  | { readonly kind: 'part'; readonly value: Value; readonly variable?: Variable };

const OWN: Value = { target: 'own', reads: [] };
const NULL: Value = { target: 'null', reads: [] };
const ANY_OFFSET = [-(2 ** 64), 2 ** 64] as const;

const isFollowed = ({ isAddressTaken, isLasting, type }: Variable): boolean =>
  !isAddressTaken && !isLasting && type.kind !== 'array';

/** The scalar of an integer, or of a vector of them. */
export function laneOf(type: CType): Scalar | undefined {
  return type.kind === 'numeric' && type.numeric.scalar.kind !== 'float' ? type.numeric.scalar : undefined;
}

/** Works out expressions as terms, and logs their accesses. */
export class Evaluator {
  readonly list: TermList;
  readonly arithmetic: Arithmetic;
  readonly state: State;
  readonly log: AccessLog;
  readonly objects: Objects;
  /** Whether there was a read, and a write, through a pointer that could be any. */
  readonly isLost = { reads: false, writes: false };
  /** Whether a pointer argument was turned into an integer. */
  hasLeaked = false;
  /** Those of the function that is running. */
  tokens: readonly Token[] = [];

  constructor(
    private readonly runner: Runner,
    readonly budget: Budget,
    parameters: readonly Variable[],
  ) {
    this.list = new TermList(budget);
    this.arithmetic = new Arithmetic(this.list);
    this.state = new State(this.list, budget, (address) => this.objects.isArray(address));
    this.log = new AccessLog(this.list, parameters.length);
    this.objects = new Objects(this.list, parameters);
  }

  /** `expression`'s value as `type`. */
  valueAs(expression: Expression, type: CType): Value {
    return this.converted(this.value(expression), expression.type, type);
  }

  /** An integer always gets a term, so that a later guard on it can bound it. */
  converted(value: Value, from: CType, to: CType): Value {
    if (to.kind === 'pointer') {
      if (pointeeOf(from)) return value;
      return value.terms?.[0] === ZERO ? NULL : UNKNOWN;
    }
    const [old, lane] = [laneOf(from), laneOf(to)];
    const reads = sizeOf(from) === sizeOf(to) ? value.reads : readsOf(value);
    if (to.kind !== 'numeric') return { reads, copyOf: value.copyOf };
    if (!lane) return { reads, integer: old ? value.terms?.[0] : value.integer };
    if (to.isBool) return { terms: [this.truth(value, from)], reads };
    const { width } = to.numeric;
    if (pointeeOf(from)) this.hasLeaked = true;
    // Compilers differ on whether `true` becomes 1 or -1 in a vector.
    if (width > 1 && from.kind === 'numeric' && from.isBool) return { reads };
    if (!old || !value.terms) return { terms: width === 1 ? [this.arithmetic.unknown(lane)] : undefined, reads };
    const terms = Array.from({ length: width }, (_, at) =>
      this.arithmetic.converted(value.terms![at] ?? value.terms![0]!, old, lane),
    );
    return { terms, reads };
  }

  /** A value about which nothing is known but its type. */
  unknownOf(type: CType, reads: readonly Read[] = []): Value {
    return this.converted({ reads }, type, type);
  }

  condition(test: Expression): number {
    return this.truth(this.value(test), test.type);
  }

  /** `pointer` moved by `count` things of `size` bytes. */
  moved(pointer: Value, count: number | undefined, size: number | undefined): Value {
    const { list } = this;
    const { target, reads } = pointer;
    if (typeof target !== 'object') return target === 'null' ? { reads } : pointer;
    const bytes =
      count === undefined || size === undefined
        ? list.unknown(ANY_OFFSET)
        : list.apply('multiply', count, list.constant(size));
    return { target: { ...target, offset: list.apply('add', target.offset, bytes) }, reads };
  }

  /** Logs an access at `address`, and gives the reads of what it loads. A write stores `stored`. */
  access(source: Span, address: Value, bytes: number | undefined, stored?: Value, isPadded?: boolean): Read[] {
    const { target } = address;
    const { objects } = this;
    const reads = readsOf(address);
    if (!target) this.isLost[stored ? 'writes' : 'reads'] = true;
    if (typeof target !== 'object') return reads;
    if (objects.isStruct(target)) {
      if (stored) objects.changedStructs.add(target.parameter);
      return reads;
    }
    const when = this.list.both(this.state.when, target.when ?? TRUE);
    if (when === FALSE || objects.isInsideArray(target, bytes ?? 0)) return reads;
    const { file, line } = this.tokens[source.start]!.at;
    const text = spelled(this.tokens.slice(source.start, Math.min(source.end, source.start + 40))).slice(0, 80);
    const offset = bytes === undefined ? this.list.unknown(ANY_OFFSET) : target.offset;
    const place = `${file}:${line}`;
    const entry = this.log.add({
      parameter: target.parameter,
      writes: stored !== undefined,
      offset,
      bytes: bytes ?? 1,
      when,
      place,
      text,
      phase: this.log.phase,
      ...(stored && { ...this.log.contentsOf(stored.terms?.[0] ?? stored.integer, stored.reads, when), isPadded }),
    });
    if (stored && objects.isResult(target)) this.log.stores(readsOf(stored, address), when);
    return stored ? reads : [{ entry, when, isWhole: true }, ...reads];
  }

  value(expression: Expression): Value {
    this.budget.spend();
    const { list } = this;
    const { type } = expression;
    switch (expression.kind) {
      case 'integer':
        return {
          terms: [
            expression.value < ENDLESS
              ? list.constant(Number(expression.value))
              : this.arithmetic.unknown(laneOf(type)!),
          ],
          reads: [],
        };
      case 'constant':
        return type.kind === 'pointer' ? OWN : UNKNOWN;
      case 'variable':
      case 'dereference':
      case 'member':
      case 'swizzle':
        return this.load(expression, this.place(expression));
      case 'address': {
        const place = this.place(expression.operand);
        return place.kind === 'memory' ? place.address : OWN;
      }
      case 'cast':
        return this.valueAs(expression.operand, type);
      case 'unary':
        return this.unary(expression);
      case 'binary':
        return this.binary(expression);
      case 'assignment':
        return this.assignment(expression);
      case 'choice': {
        const test = this.value(expression.test);
        const arm = (operand: Expression) => (): Value => this.valueAs(operand, type);
        const chosen = this.state.branch(
          this.truth(test, expression.test.type),
          arm(expression.left),
          arm(expression.right),
        );
        return test.reads.length > 0 ? { ...chosen, reads: readsOf(chosen, test) } : chosen;
      }
      case 'call':
        return this.runner.call(
          expression,
          expression.items.map((item) => this.value(item)),
        );
      case 'list':
        return this.vector(expression);
      case 'statements':
        this.runner.statement(expression.body);
        return expression.result ? this.value(expression.result) : UNKNOWN;
    }
  }

  declare(variable: Variable, value: Value): void {
    if (variable.type.kind === 'composite') this.objects.declareStruct(variable, value.copyOf);
    if (isFollowed(variable)) this.state.set(variable, value);
  }

  /** `left` and `right` have the types given, and the result has `type`. */
  operate(operator: string, [left, leftType]: [Value, CType], [right, rightType]: [Value, CType], type: CType): Value {
    const { list, arithmetic } = this;
    const element = pointeeOf(leftType);
    let reads = readsOf(left, right);
    if (element && type.kind === 'pointer') {
      const count = integerOf(rightType) && right.terms?.[0];
      const steps = count !== undefined && operator === '-' ? list.apply('subtract', ZERO, count) : count;
      return this.moved({ ...left, reads }, steps, sizeOf(element));
    }
    if (operator === '*' || operator === '&') {
      // A value times a condition is a way to discard it.
      const masked = (own: Value, { terms }: Value): Read[] =>
        readsOf(own).map((read) =>
          terms?.length === 1 && list.isCondition(terms[0]!) ? this.state.onlyIf(terms[0]!, read) : read,
        );
      reads = readsOf({ reads: masked(left, right) }, { reads: masked(right, left) });
    }
    const isShift = operator === '<<' || operator === '>>';
    const common = isShift ? type : commonType(leftType, rightType);
    const scalar = laneOf(common);
    const [a, b] = scalar
      ? [this.converted(left, leftType, common).terms, this.converted(right, rightType, common).terms]
      : [];
    if (!a || !b || !laneOf(type))
      return isTest(operator) && laneOf(type) ? { terms: [list.unknown()], reads } : this.unknownOf(type, reads);
    return { terms: a.map((term, lane) => arithmetic.apply(operator, term, b[lane]!, scalar!)), reads };
  }

  private truth({ terms, target, reads }: Value, type: CType): number {
    const { list } = this;
    const scalar = integerOf(type);
    let condition: number;
    if (scalar && terms) condition = list.truth(this.arithmetic.settled(terms[0]!, scalar));
    else if (typeof target === 'object') condition = list.both(target.when ?? TRUE, this.isNotNull(target));
    else condition = target === 'null' ? FALSE : list.unknown();
    this.log.decides(condition, reads);
    return condition;
  }

  private isNotNull(address: Address): number {
    const { list } = this;
    if (!this.objects.isPointerArgument(address)) return TRUE;
    const isGiven = list.make(['argument', address.parameter, 0], [0, 1]);
    return address.offset === ZERO ? isGiven : list.either(isGiven, list.unknown());
  }

  private unary({ operator, operand, type }: ExpressionOf<'unary'>): Value {
    const value = this.value(operand);
    const reads = readsOf(value);
    if (operator === '!')
      return laneOf(type) ? { terms: [this.list.not(this.truth(value, operand.type))], reads } : { reads };
    if (operator === '+') return this.converted(value, operand.type, type);
    return this.operate(
      '-',
      [{ terms: [this.list.constant(operator === '~' ? -1 : 0)], reads: [] }, INT],
      [value, operand.type],
      type,
    );
  }

  private binary({ operator, left, right, type }: ExpressionOf<'binary'>): Value {
    const { list } = this;
    const first = this.value(left);
    if (operator === ',') return this.value(right);
    if (
      (operator === '==' || operator === '!=') &&
      left.type.kind === 'pointer' &&
      constantValue(withoutCasts(right)) === 0n
    ) {
      const isGiven = this.truth(first, left.type);
      return { terms: [operator === '==' ? list.not(isGiven) : isGiven], reads: [] };
    }
    if (operator !== '&&' && operator !== '||')
      return this.operate(operator, [first, left.type], [this.value(right), right.type], type);
    // By De Morgan, so that a guard of either kind becomes a list of conditions that all hold.
    const asAnd = (condition: number): number => (operator === '&&' ? condition : list.not(condition));
    const a = asAnd(this.truth(first, left.type));
    let b = FALSE;
    this.state.branch(
      a,
      () => void (b = asAnd(this.condition(right))),
      () => undefined,
    );
    return laneOf(type) ? { terms: [asAnd(list.both(a, b))], reads: [] } : UNKNOWN;
  }

  private assignment({ operator, left, right, givesOldValue, type }: ExpressionOf<'assignment'>): Value {
    const given = this.value(right);
    const place = this.place(left);
    const old = operator ? this.load(left, place) : UNKNOWN;
    const working = !operator
      ? right.type
      : type.kind === 'pointer'
        ? type
        : operator === '<<' || operator === '>>'
          ? promoted(type)
          : commonType(type, right.type);
    const value = this.converted(
      operator ? this.operate(operator, [old, type], [given, right.type], working) : given,
      working,
      type,
    );
    if (place.kind === 'memory')
      this.access(left, place.address, place.bytes, value, place.bytes === sizeOf(type) && hasPadding(type));
    else if (place.kind === 'variable') this.state.set(place.variable, { ...value, copyOf: undefined });
    else if (place.variable) this.state.set(place.variable, { reads: readsOf(value) });
    return givesOldValue ? old : value;
  }

  private vector({ items, type }: ExpressionOf<'list'>): Value {
    const lane = laneOf(type);
    const values = items.map((item) =>
      lane && item.type.kind === 'numeric' && item.type.numeric.width === 1
        ? this.valueAs(item, numericType(lane.name))
        : this.value(item),
    );
    const terms = values.flatMap((value) => value.terms ?? NaN);
    const isKnown = lane && type.kind === 'numeric' && terms.length === type.numeric.width && !terms.includes(NaN);
    return { terms: isKnown ? terms : undefined, reads: readsOf({ reads: values.flatMap(({ reads }) => reads) }) };
  }

  private place(expression: Expression): Place {
    const bytes = sizeOf(expression.type);
    if (expression.kind === 'dereference') return { kind: 'memory', address: this.value(expression.operand), bytes };
    if (expression.kind === 'variable') {
      const { variable } = expression;
      if (variable.constant !== undefined && variable.isLasting) {
        return { kind: 'part', value: this.value({ ...expression, kind: 'integer', value: variable.constant }) };
      }
      const target = this.objects.addressOf(variable);
      if (target) return { kind: 'memory', address: { target, reads: [] }, bytes };
      return isFollowed(variable) ? { kind: 'variable', variable } : { kind: 'memory', address: OWN, bytes };
    }
    if (expression.kind !== 'member' && expression.kind !== 'swizzle')
      return { kind: 'part', value: this.value(expression) };

    const { operand } = expression;
    const whole = this.place(operand);
    const lanes = expression.kind === 'swizzle' ? expression.lanes : undefined;
    const laneBytes = operand.type.kind === 'numeric' ? operand.type.numeric.scalar.size : 0;
    const isRun = lanes?.every((lane, at) => lane === lanes[0]! + at);
    const start = expression.kind === 'member' ? expression.offset : isRun ? lanes![0]! * laneBytes : undefined;
    const length = lanes ? lanes.length * laneBytes : bytes;
    if (whole.kind === 'memory')
      return {
        kind: 'memory',
        address: this.moved(whole.address, start === undefined ? start : this.list.constant(start), 1),
        bytes: length,
      };
    const { terms, reads } = this.load(operand, whole);
    const picked = terms && lanes?.every((lane) => lane < terms.length) ? lanes.map((lane) => terms[lane]!) : undefined;
    return {
      kind: 'part',
      value: { terms: picked, reads: this.log.partOf(reads, start, length) },
      variable: whole.variable,
    };
  }

  private load(source: Expression, place: Place): Value {
    const { type } = source;
    if (type.kind === 'array') return place.kind === 'memory' ? place.address : OWN;
    if (place.kind !== 'memory')
      return (place.kind === 'part' ? place.value : this.state.get(place.variable)) ?? this.unknownOf(type);
    const { target } = place.address;
    const reads = this.access(source, place.address, place.bytes);
    return typeof target === 'object' && this.objects.isStruct(target)
      ? this.field(target, type, reads)
      : this.unknownOf(type, reads);
  }

  private field(address: Address, type: CType, reads: readonly Read[]): Value {
    if (type.kind === 'composite') return { copyOf: address, reads };
    const scalar = laneOf(type);
    // The compiler chooses how an enum and a bool are stored.
    if (!scalar || type.kind !== 'numeric' || type.isEnum || type.isBool) return this.unknownOf(type, reads);
    const { list, objects } = this;
    const terms = Array.from({ length: type.numeric.width }, (_, lane) =>
      objects.field(
        { ...address, offset: list.apply('add', address.offset, list.constant(lane * scalar.size)) },
        scalar,
      ),
    );
    return { terms, reads };
  }
}

function withoutCasts(expression: Expression): Expression {
  return expression.kind === 'cast' ? withoutCasts(expression.operand) : expression;
}
