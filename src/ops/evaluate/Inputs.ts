import type { EasyCL } from '../../easycl/EasyCL';
import { invalid } from '../../errors/checks';
import { EasyCLError } from '../../errors/EasyCLError';
import { NUMERIC_TYPES, type Scalar, type ScalarName } from '../../layout/types';
import { CLBuffer } from '../../wrappers/CLBuffer';
import { scalarOf } from '../common/operands';
import { CONSTANTS, FUNCTIONS } from './functions';
import { type Formula, formulaError } from './parseFormula';

/**
 * What a name in an expression stands for. `scalar` is undefined for a plain array, which takes the expression's type.
 * `isScalar` marks a device buffer of one element, and `index` is `i`, `row` or `column`.
 */
export type Input =
  | { readonly kind: 'number' | 'constant'; readonly value: number | bigint }
  | { readonly kind: 'array'; readonly value: unknown; readonly scalar: Scalar | undefined; readonly isScalar: boolean }
  | { readonly kind: 'index' };

export const scalarNamed = (name: ScalarName): Scalar => NUMERIC_TYPES.get(name)!.scalar;
const isFloat = (scalar: Scalar | undefined): boolean => scalar?.kind === 'float';
const isWhole = (value: unknown): boolean => typeof value === 'bigint' || Number.isInteger(value);
/** Orders types by width: any float is wider than any integer, and at equal size signed wins. */
const widthOrder = ({ kind, size }: Scalar): number =>
  (kind === 'float' ? 100 : 0) + 2 * size + Number(kind === 'signed');
const widest = (types: readonly Scalar[]): Scalar | undefined =>
  types.toSorted((a, b) => widthOrder(b) - widthOrder(a))[0];

/** An array's element type, or undefined for a plain array. Throws for halves. */
export function arrayType(cl: EasyCL, name: string, array: unknown): Scalar | undefined {
  const scalar = Array.isArray(array) ? undefined : scalarOf('evaluate', cl, name, array);
  if (scalar?.name !== 'half') return scalar;
  throw new EasyCLError(
    'UNSUPPORTED',
    `evaluate: ${name} holds halves. Use elementwise, with vload_half and vstore_half.`,
  );
}

/** A cache key for a value. It must cover every property of the value that can change the generated kernel. */
export function kindOfValue(value: unknown): string {
  if (value instanceof CLBuffer) return `buffer ${value.region.element.scalar?.name} ${value.length === 1}`;
  if (Array.isArray(value)) return `plain ${value.every(isWhole)}`;
  if (typeof value !== 'object') return `${typeof value} ${isWhole(value)}`;
  return Object.prototype.toString.call(value);
}

/** Resolves an expression's names to the values of one call, and infers the expression's types from them. */
export class Inputs {
  private readonly known = new Map<string, Input>();

  constructor(
    private readonly cl: EasyCL,
    readonly expression: string,
    private readonly values: Readonly<Record<string, unknown>>,
    private readonly hasColumns: boolean,
  ) {}

  get(name: string): Input {
    if (!this.known.has(name)) this.known.set(name, this.read(name));
    return this.known.get(name)!;
  }

  /** Whether any part of a formula can be a non-integer. Dividing whole numbers does not count. */
  hasFraction(formula: Formula): boolean {
    if (formula.kind === 'literal') return !formula.isWhole;
    if (formula.kind === 'cast') return isFloat(formula.to);
    if (formula.kind === 'call' && !FUNCTIONS.get(formula.name)!.takesIntegers) return true;
    if (formula.kind !== 'name' && formula.kind !== 'element')
      return formula.operands.some((each) => this.hasFraction(each));
    const input = this.get(formula.name);
    if (input.kind !== 'array') return input.kind !== 'index' && !isWhole(input.value);
    return input.scalar ? isFloat(input.scalar) : !(input.value as unknown[]).every(isWhole);
  }

  /**
   * The result's type, and the working type that the arithmetic is done in. `requestedType` is the user's choice for
   * the result.
   */
  typesOf(formula: Formula, requestedType: Scalar | undefined): [result: Scalar, working: Scalar] {
    const arrays = this.arraysIn(formula);
    const types = arrays.flatMap(({ scalar }) => scalar ?? []);
    const widestFloat = scalarNamed(this.cl.device.supportsDouble ? 'double' : 'float');
    const result = requestedType ?? widest(types) ?? (arrays.length > 0 ? widestFloat : scalarNamed('float'));
    const widestType = widest([result, ...types])!;
    if (isFloat(widestType)) return [result, widestType];
    if (this.hasFraction(formula)) {
      const problem = `its arrays hold integers, but it computes with fractions. Give the result's type, as in { type: 'float' }, or an out.`;
      if (!requestedType) throw formulaError(this.expression, problem);
      return [result, types.some(({ size }) => size > 2) ? widestFloat : scalarNamed('float')];
    }
    if (widestType.size < 4) return [result, scalarNamed('int')];
    // Neither int nor uint holds both a negative value and every uint, so a mix of the two is computed in long.
    const allTypes = [result, ...types];
    const mixesSigns =
      allTypes.some(({ kind }) => kind === 'signed') &&
      allTypes.some(({ kind, size }) => kind === 'unsigned' && size >= 4);
    return [result, mixesSigns && widestType.size === 4 ? scalarNamed('long') : widestType];
  }

  /** The arrays that a formula uses, except those inside brackets, since an index does not affect the result's type. */
  private arraysIn(formula: Formula): Extract<Input, { kind: 'array' }>[] {
    if (formula.kind !== 'name' && formula.kind !== 'element')
      return formula.operands.flatMap((each) => this.arraysIn(each));
    const input = this.get(formula.name);
    return input.kind === 'array' ? [input] : [];
  }

  private read(name: string): Input {
    const { values, expression } = this;
    const isRowOrColumn = name === 'row' || name === 'column';
    if (name === 'i' || (isRowOrColumn && this.hasColumns)) {
      if (Object.hasOwn(values, name))
        throw formulaError(expression, `${name} is an index. Give that value another name.`);
      return { kind: 'index' };
    }
    if (!Object.hasOwn(values, name)) {
      if (CONSTANTS.has(name)) return { kind: 'constant', value: CONSTANTS.get(name)! };
      const given = Object.keys(values).join(', ') || 'none';
      const advice = isRowOrColumn ? 'It needs the option columns.' : `Add it to the values, which have ${given}.`;
      throw formulaError(expression, `${name} is unknown. ${advice}`);
    }
    const value = values[name];
    if (typeof value === 'number' || typeof value === 'bigint') return { kind: 'number', value };
    if (typeof value !== 'object' || value === null)
      throw invalid(`evaluate: ${name}`, 'a number, an array or a buffer', value);
    const isScalar = value instanceof CLBuffer && value.length === 1;
    return { kind: 'array', value, scalar: arrayType(this.cl, name, value), isScalar };
  }
}
