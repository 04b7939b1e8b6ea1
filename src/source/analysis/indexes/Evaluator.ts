// Evaluates expressions symbolically. An integer becomes a term, a pointer becomes an array and a term for its offset,
// and each read or write through a pointer is recorded in the AccessLog. Floats and loaded values are unknown, but
// carry the list of reads that they depend on.

import type { Scalar } from '../../../layout/types';
import { isBooleanOperator } from '../../preprocess/constants';
import { sourceTextOf, type Token } from '../../preprocess/tokenize';
import { constantValue } from '../../syntax/constantValue';
import { commonType, type CType, INT, integerOf, numericType, pointeeOf, promoted, sizeOf } from '../../syntax/CType';
import type { Expression, ExpressionOf, Span, Statement, Variable } from '../../syntax/tree';
import type { Budget } from '../../text/Unreadable';
import { hasPadding } from '../fields';
import { AccessLog, type Read } from './AccessLog';
import { Arithmetic } from './Arithmetic';
import { MemoryObjects } from './MemoryObjects';
import { type Address, readsOf, State, UNKNOWN, type Value } from './State';
import { FALSE, TermList, TRUE, UNBOUNDED, ZERO } from './TermList';

/** Runs the statements and calls inside expressions. traceIndexes.ts implements it. */
export interface Runner {
  statement(statement: Statement): void;
  call(call: ExpressionOf<'call'>, args: readonly Value[]): Value;
}

/** An lvalue: something that can be read or assigned to. */
type Lvalue =
  | { readonly kind: 'variable'; readonly variable: Variable }
  | { readonly kind: 'memory'; readonly address: Value; readonly bytes: number | undefined }
  /** A member or some lanes of a variable, or a temporary value. */
  | { readonly kind: 'part'; readonly value: Value; readonly variable?: Variable };

const UNTRACKED: Value = { target: 'untracked', reads: [] };
const NULL: Value = { target: 'null', reads: [] };
const ANY_OFFSET = [-(2 ** 64), 2 ** 64] as const;

/** Whether the variable's value is kept in `State`. That is safe only if it changes by its name alone. */
const isTracked = ({ isAddressTaken, isStatic, type }: Variable): boolean =>
  !isAddressTaken && !isStatic && type.kind !== 'array';

/** The scalar type of an integer or of an integer vector. Undefined for any other type. */
export function integerLaneOf(type: CType): Scalar | undefined {
  return type.kind === 'numeric' && type.numeric.scalar.kind !== 'float' ? type.numeric.scalar : undefined;
}

export class Evaluator {
  readonly termList: TermList;
  readonly arithmetic: Arithmetic;
  readonly state: State;
  readonly log: AccessLog;
  readonly objects: MemoryObjects;
  /** Whether there was a read, and a write, through a pointer that could point anywhere. */
  readonly hasWildAccess = { reads: false, writes: false };
  /** Whether a pointer was cast to an integer. */
  hasPointerEscaped = false;
  /** The tokens of the current function's unit, for the source text and line of each access. */
  tokens: readonly Token[] = [];

  constructor(
    private readonly runner: Runner,
    readonly budget: Budget,
    parameters: readonly Variable[],
  ) {
    this.termList = new TermList(budget);
    this.arithmetic = new Arithmetic(this.termList);
    this.state = new State(this.termList, budget, (address) => this.objects.isArray(address));
    this.log = new AccessLog(this.termList, parameters.length);
    this.objects = new MemoryObjects(this.termList, parameters);
  }

  /** `expression`'s value as `type`. */
  valueAs(expression: Expression, type: CType): Value {
    return this.converted(this.value(expression), expression.type, type);
  }

  /**
   * Converts `value` between types. A scalar integer always gets a term, even if unknown, so that a later guard can
   * bound it.
   */
  converted(value: Value, from: CType, to: CType): Value {
    if (to.kind === 'pointer') {
      if (pointeeOf(from)) return value;
      return value.terms?.[0] === ZERO ? NULL : UNKNOWN;
    }
    const fromLane = integerLaneOf(from);
    const toLane = integerLaneOf(to);
    const reads = sizeOf(from) === sizeOf(to) ? value.reads : readsOf(value);
    if (to.kind !== 'numeric') return { reads, copyOf: value.copyOf };
    if (!toLane) return { reads, integer: fromLane ? value.terms?.[0] : value.integer };
    if (to.isBool) return { terms: [this.toCondition(value, from)], reads };
    const { width } = to.numeric;
    if (pointeeOf(from)) this.hasPointerEscaped = true;
    // Compilers differ on whether `true` becomes 1 or -1 in a vector.
    if (width > 1 && from.kind === 'numeric' && from.isBool) return { reads };
    if (!fromLane || !value.terms) return { terms: width === 1 ? [this.arithmetic.unknown(toLane)] : undefined, reads };
    // A scalar is copied to every lane of a vector.
    const terms = Array.from({ length: width }, (_, at) =>
      this.arithmetic.converted(value.terms![at] ?? value.terms![0]!, fromLane, toLane),
    );
    return { terms, reads };
  }

  /** A value about which nothing is known but its type. */
  unknownOf(type: CType, reads: readonly Read[] = []): Value {
    return this.converted({ reads }, type, type);
  }

  condition(test: Expression): number {
    return this.toCondition(this.value(test), test.type);
  }

  /** `pointer` plus the term `count` elements of `size` bytes. If either is undefined, the new offset is unknown. */
  advanced(pointer: Value, count: number | undefined, size: number | undefined): Value {
    const { termList } = this;
    const { target, reads } = pointer;
    if (typeof target !== 'object') return target === 'null' ? { reads } : pointer;
    const bytes =
      count === undefined || size === undefined
        ? termList.unknown(ANY_OFFSET)
        : termList.apply('multiply', count, termList.constant(size));
    return { target: { ...target, offset: termList.apply('add', target.offset, bytes) }, reads };
  }

  /**
   * Records an access at `address`: a write of `stored` if that is given, or else a read. Returns the reads that a
   * loaded value depends on. If `bytes` is undefined, the access could be anywhere in its array.
   */
  access(source: Span, address: Value, bytes: number | undefined, stored?: Value, isPadded?: boolean): Read[] {
    const { target } = address;
    const { objects } = this;
    const reads = readsOf(address);
    if (!target) this.hasWildAccess[stored ? 'writes' : 'reads'] = true;
    if (typeof target !== 'object') return reads;
    if (objects.isStruct(target)) {
      if (stored) objects.changedStructs.add(target.parameter);
      return reads;
    }
    const when = this.termList.and(this.state.when, target.when ?? TRUE);
    if (when === FALSE || objects.isInsideArray(target, bytes ?? 0)) return reads;
    const { file, line } = this.tokens[source.start]!.at;
    const text = sourceTextOf(this.tokens.slice(source.start, Math.min(source.end, source.start + 40))).slice(0, 80);
    const offset = bytes === undefined ? this.termList.unknown(ANY_OFFSET) : target.offset;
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
      ...(stored && {
        ...this.log.describeStoredValue(stored.terms?.[0] ?? stored.integer, stored.reads, when),
        isPadded,
      }),
    });
    if (stored && objects.isVisibleToHost(target)) this.log.markReadsUsed(readsOf(stored, address), when);
    return stored ? reads : [{ entry, when, isUnmodified: true }, ...reads];
  }

  /** Evaluates an expression, applies its side effects to `state`, and records its accesses in `log`. */
  value(expression: Expression): Value {
    this.budget.spend();
    const { termList } = this;
    const { type } = expression;
    switch (expression.kind) {
      case 'integer':
        return {
          terms: [
            expression.value < UNBOUNDED
              ? termList.constant(Number(expression.value))
              : this.arithmetic.unknown(integerLaneOf(type)!),
          ],
          reads: [],
        };
      case 'constant':
        return type.kind === 'pointer' ? UNTRACKED : UNKNOWN;
      case 'variable':
      case 'dereference':
      case 'member':
      case 'swizzle':
        return this.load(expression, this.lvalue(expression));
      case 'address': {
        const lvalue = this.lvalue(expression.operand);
        return lvalue.kind === 'memory' ? lvalue.address : UNTRACKED;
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
          this.toCondition(test, expression.test.type),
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
    if (isTracked(variable)) this.state.set(variable, value);
  }

  /**
   * Applies a binary operator other than `&&`, `||` and the comma. Each operand comes with its type, and `type` is the
   * result's.
   */
  operate(operator: string, [left, leftType]: [Value, CType], [right, rightType]: [Value, CType], type: CType): Value {
    const { termList, arithmetic } = this;
    const element = pointeeOf(leftType);
    let reads = readsOf(left, right);
    if (element && type.kind === 'pointer') {
      const count = integerOf(rightType) && right.terms?.[0];
      const steps = count !== undefined && operator === '-' ? termList.apply('subtract', ZERO, count) : count;
      return this.advanced({ ...left, reads }, steps, sizeOf(element));
    }
    if (operator === '*' || operator === '&') {
      // In `x[i] * (i < n)`, the value that was read matters only if the condition holds.
      const masked = (operand: Value, { terms }: Value): Read[] =>
        readsOf(operand).map((read) =>
          terms?.length === 1 && termList.isCondition(terms[0]!) ? this.state.onlyIf(terms[0]!, read) : read,
        );
      reads = readsOf({ reads: masked(left, right) }, { reads: masked(right, left) });
    }
    const isShift = operator === '<<' || operator === '>>';
    const common = isShift ? type : commonType(leftType, rightType);
    const scalar = integerLaneOf(common);
    const [a, b] = scalar
      ? [this.converted(left, leftType, common).terms, this.converted(right, rightType, common).terms]
      : [];
    if (!a || !b || !integerLaneOf(type))
      return isBooleanOperator(operator) && integerLaneOf(type)
        ? { terms: [termList.unknown()], reads }
        : this.unknownOf(type, reads);
    return { terms: a.map((term, lane) => arithmetic.apply(operator, term, b[lane]!, scalar!)), reads };
  }

  /** The condition that a value is not zero or null. */
  private toCondition({ terms, target, reads }: Value, type: CType): number {
    const { termList } = this;
    const scalar = integerOf(type);
    let condition: number;
    if (scalar && terms) condition = termList.isNonZero(this.arithmetic.normalized(terms[0]!, scalar));
    else if (typeof target === 'object') condition = termList.and(target.when ?? TRUE, this.isNotNull(target));
    else condition = target === 'null' ? FALSE : termList.unknown();
    this.log.recordCondition(condition, reads);
    return condition;
  }

  private isNotNull(address: Address): number {
    const { termList } = this;
    if (!this.objects.isPointerArgument(address)) return TRUE;
    const isNonNull = termList.make(['argument', address.parameter, 0], [0, 1]);
    return address.offset === ZERO ? isNonNull : termList.or(isNonNull, termList.unknown());
  }

  private unary({ operator, operand, type }: ExpressionOf<'unary'>): Value {
    const value = this.value(operand);
    const reads = readsOf(value);
    if (operator === '!')
      return integerLaneOf(type)
        ? { terms: [this.termList.not(this.toCondition(value, operand.type))], reads }
        : { reads };
    if (operator === '+') return this.converted(value, operand.type, type);
    // -x is 0 - x, and ~x is -1 - x.
    const minuend: Value = { terms: [this.termList.constant(operator === '~' ? -1 : 0)], reads: [] };
    return this.operate('-', [minuend, INT], [value, operand.type], type);
  }

  private binary({ operator, left, right, type }: ExpressionOf<'binary'>): Value {
    const { termList } = this;
    const first = this.value(left);
    if (operator === ',') return this.value(right);
    if (
      (operator === '==' || operator === '!=') &&
      left.type.kind === 'pointer' &&
      constantValue(withoutCasts(right)) === 0n
    ) {
      const isNonNull = this.toCondition(first, left.type);
      return { terms: [operator === '==' ? termList.not(isNonNull) : isNonNull], reads: [] };
    }
    if (operator !== '&&' && operator !== '||')
      return this.operate(operator, [first, left.type], [this.value(right), right.type], type);
    // `a || b` is written as `!(!a && !b)`, so that after `if (a || b) return;` the path condition is a chain of
    // `and`s.
    const asAnd = (condition: number): number => (operator === '&&' ? condition : termList.not(condition));
    const a = asAnd(this.toCondition(first, left.type));
    let b = FALSE;
    const evaluateRight = (): void => {
      b = asAnd(this.condition(right));
    };
    this.state.branch(a, evaluateRight, () => undefined);
    return integerLaneOf(type) ? { terms: [asAnd(termList.and(a, b))], reads: [] } : UNKNOWN;
  }

  private assignment({ operator, left, right, givesOldValue, type }: ExpressionOf<'assignment'>): Value {
    const assigned = this.value(right);
    const lvalue = this.lvalue(left);
    const old = operator ? this.load(left, lvalue) : UNKNOWN;
    const workingType = operator ? compoundAssignmentType(operator, type, right.type) : right.type;
    const result = operator ? this.operate(operator, [old, type], [assigned, right.type], workingType) : assigned;
    const value = this.converted(result, workingType, type);
    if (lvalue.kind === 'memory')
      this.access(left, lvalue.address, lvalue.bytes, value, lvalue.bytes === sizeOf(type) && hasPadding(type));
    else if (lvalue.kind === 'variable') this.state.set(lvalue.variable, { ...value, copyOf: undefined });
    else if (lvalue.variable) this.state.set(lvalue.variable, { reads: readsOf(value) });
    return givesOldValue ? old : value;
  }

  /** A vector literal or an initialiser list. Its terms are known only if every lane's is. */
  private vector({ items, type }: ExpressionOf<'list'>): Value {
    const lane = integerLaneOf(type);
    const values = items.map((item) =>
      lane && item.type.kind === 'numeric' && item.type.numeric.width === 1
        ? this.valueAs(item, numericType(lane.name))
        : this.value(item),
    );
    const terms = values.flatMap((value) => value.terms ?? NaN);
    const isKnown = lane && type.kind === 'numeric' && terms.length === type.numeric.width && !terms.includes(NaN);
    return { terms: isKnown ? terms : undefined, reads: readsOf({ reads: values.flatMap(({ reads }) => reads) }) };
  }

  /** Finds what an expression refers to, without reading or writing it. */
  private lvalue(expression: Expression): Lvalue {
    const bytes = sizeOf(expression.type);
    if (expression.kind === 'dereference') return { kind: 'memory', address: this.value(expression.operand), bytes };
    if (expression.kind === 'variable') {
      const { variable } = expression;
      if (variable.constant !== undefined && variable.isStatic) {
        return { kind: 'part', value: this.value({ ...expression, kind: 'integer', value: variable.constant }) };
      }
      const target = this.objects.addressOf(variable);
      if (target) return { kind: 'memory', address: { target, reads: [] }, bytes };
      return isTracked(variable) ? { kind: 'variable', variable } : { kind: 'memory', address: UNTRACKED, bytes };
    }
    if (expression.kind !== 'member' && expression.kind !== 'swizzle')
      return { kind: 'part', value: this.value(expression) };

    const { operand } = expression;
    const whole = this.lvalue(operand);
    const lanes = expression.kind === 'swizzle' ? expression.lanes : undefined;
    const laneBytes = operand.type.kind === 'numeric' ? operand.type.numeric.scalar.size : 0;
    const areLanesAdjacent = lanes?.every((lane, at) => lane === lanes[0]! + at);
    const firstLaneOffset = areLanesAdjacent ? lanes![0]! * laneBytes : undefined;
    const start = expression.kind === 'member' ? expression.offset : firstLaneOffset;
    const length = lanes ? lanes.length * laneBytes : bytes;
    if (whole.kind === 'memory')
      return {
        kind: 'memory',
        address: this.advanced(whole.address, start === undefined ? start : this.termList.constant(start), 1),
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

  private load(source: Expression, lvalue: Lvalue): Value {
    const { type } = source;
    if (type.kind === 'array') return lvalue.kind === 'memory' ? lvalue.address : UNTRACKED;
    if (lvalue.kind !== 'memory')
      return (lvalue.kind === 'part' ? lvalue.value : this.state.get(lvalue.variable)) ?? this.unknownOf(type);
    const { target } = lvalue.address;
    const reads = this.access(source, lvalue.address, lvalue.bytes);
    return typeof target === 'object' && this.objects.isStruct(target)
      ? this.field(target, type, reads)
      : this.unknownOf(type, reads);
  }

  /** The value of a field of a struct argument. */
  private field(address: Address, type: CType, reads: readonly Read[]): Value {
    if (type.kind === 'composite') return { copyOf: address, reads };
    const scalar = integerLaneOf(type);
    // The compiler chooses how an enum and a bool are stored.
    if (!scalar || type.kind !== 'numeric' || type.isEnum || type.isBool) return this.unknownOf(type, reads);
    const { termList, objects } = this;
    const terms = Array.from({ length: type.numeric.width }, (_, lane) =>
      objects.field(
        { ...address, offset: termList.apply('add', address.offset, termList.constant(lane * scalar.size)) },
        scalar,
      ),
    );
    return { terms, reads };
  }
}

/** The type in which `left operator= right` is computed, before it is converted back to `left`. */
function compoundAssignmentType(operator: string, left: CType, right: CType): CType {
  if (left.kind === 'pointer') return left;
  return operator === '<<' || operator === '>>' ? promoted(left) : commonType(left, right);
}

function withoutCasts(expression: Expression): Expression {
  return expression.kind === 'cast' ? withoutCasts(expression.operand) : expression;
}
