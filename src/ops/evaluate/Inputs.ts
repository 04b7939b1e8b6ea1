import type { EasyCL } from '../../easycl/EasyCL';
import { invalid } from '../../errors/checks';
import { EasyCLError } from '../../errors/EasyCLError';
import { NUMERIC_TYPES, type Scalar, type ScalarName } from '../../layout/types';
import { CLBuffer } from '../../wrappers/CLBuffer';
import { scalarOf } from '../common/operands';
import { CONSTANTS, FUNCTIONS } from './functions';
import { type Formula, formulaError } from './parseFormula';

/** What a name in an expression stands for. A plain array has no type of its own. */
export type Input =
  | { readonly kind: 'number' | 'constant'; readonly value: number | bigint }
  | { readonly kind: 'array'; readonly value: unknown; readonly scalar: Scalar | undefined; readonly isScalar: boolean }
  | { readonly kind: 'index' };

export const scalarNamed = (name: ScalarName): Scalar => NUMERIC_TYPES.get(name)!.scalar;
const isFloat = (scalar: Scalar | undefined): boolean => scalar?.kind === 'float';
const isWhole = (value: unknown): boolean => typeof value === 'bigint' || Number.isInteger(value);
const rankOf = ({ kind, size }: Scalar): number => (kind === 'float' ? 100 : 0) + 2 * size + Number(kind === 'signed');
const widest = (types: readonly Scalar[]): Scalar | undefined => types.toSorted((a, b) => rankOf(b) - rankOf(a))[0];

export function arrayType(cl: EasyCL, name: string, array: unknown): Scalar | undefined {
  const scalar = Array.isArray(array) ? undefined : scalarOf('evaluate', cl, name, array);
  if (scalar?.name !== 'half') return scalar;
  throw new EasyCLError(
    'UNSUPPORTED',
    `evaluate: ${name} holds halves. Use elementwise, with vload_half and vstore_half.`,
  );
}

/** All that the translation of an expression can learn from a value, as text for a cache key. */
export function kindOfValue(value: unknown): string {
  if (value instanceof CLBuffer) return `buffer ${value.region.element.scalar?.name} ${value.length === 1}`;
  if (Array.isArray(value)) return `plain ${value.every(isWhole)}`;
  if (typeof value !== 'object') return `${typeof value} ${isWhole(value)}`;
  return Object.prototype.toString.call(value);
}

/** The values of one call, and the types that follow from them. */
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

  /** Whether a formula can have a fraction in it, apart from one that dividing whole numbers would give. */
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

  /** The type of the result, and the one that the arithmetic is done in. `asked` is the user's choice of the former. */
  typesOf(formula: Formula, asked: Scalar | undefined): [result: Scalar, working: Scalar] {
    const arrays = this.arraysIn(formula);
    const types = arrays.flatMap(({ scalar }) => scalar ?? []);
    const real = scalarNamed(this.cl.device.supportsDouble ? 'double' : 'float');
    const result = asked ?? widest(types) ?? (arrays.length > 0 ? real : scalarNamed('float'));
    const all = widest([result, ...types])!;
    if (isFloat(all)) return [result, all];
    if (this.hasFraction(formula)) {
      const problem = `its arrays hold integers, but it computes with fractions. Give the result's type, as in { type: 'float' }, or an out.`;
      if (!asked) throw formulaError(this.expression, problem);
      return [result, types.some(({ size }) => size > 2) ? real : scalarNamed('float')];
    }
    const mixesSigns =
      new Set([result, ...types].filter(({ size, kind }) => size >= 4 || kind === 'signed').map(({ kind }) => kind))
        .size > 1;
    return [result, all.size < 4 ? scalarNamed('int') : mixesSigns && all.size === 4 ? scalarNamed('long') : all];
  }

  /** Those that only make an index are left out. */
  private arraysIn(formula: Formula): Extract<Input, { kind: 'array' }>[] {
    if (formula.kind !== 'name' && formula.kind !== 'element')
      return formula.operands.flatMap((each) => this.arraysIn(each));
    const input = this.get(formula.name);
    return input.kind === 'array' ? [input] : [];
  }

  private read(name: string): Input {
    const { values, expression } = this;
    const isPlace = name === 'row' || name === 'column';
    if (name === 'i' || (isPlace && this.hasColumns)) {
      if (Object.hasOwn(values, name))
        throw formulaError(expression, `${name} is an index. Give that value another name.`);
      return { kind: 'index' };
    }
    if (!Object.hasOwn(values, name)) {
      if (CONSTANTS.has(name)) return { kind: 'constant', value: CONSTANTS.get(name)! };
      const given = Object.keys(values).join(', ') || 'none';
      const advice = isPlace ? 'It needs the option columns.' : `Add it to the values, which have ${given}.`;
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
