import type { Scalar } from '../../layout/types';
import { isBuiltInFunction } from '../../source/syntax/builtIns';
import { FUNCTIONS } from './functions';
import { type Inputs, scalarNamed } from './Inputs';
import { type Formula, formulaError } from './parseFormula';

/** A parameter of the generated kernel. A number that is used as several types gets one parameter for each type. */
export interface Parameter {
  /** The name in the user's expression. */
  readonly name: string;
  /** The name in the kernel, which differs if `name` is reserved or already taken. */
  readonly symbol: string;
  readonly scalar: Scalar;
  readonly isArray: boolean;
  /**
   * For an array, the OpenCL C of each index that it is read at: `'0'` for a device scalar, and `''` for a name with no
   * brackets.
   */
  readonly indexes: Set<string>;
}

/** The width of the vectors in the `cpu` shape. */
export const VECTOR_WIDTH = 16;
const LONG = scalarNamed('long');
/** Names that a kernel parameter cannot have: keywords, types, and anything that looks like a driver's macro. */
const RESERVED =
  /^(_|easycl_|cl_|[A-Z][A-Z\d]*_|[A-Z]{3,}$)|_t$|^(u?(char|short|int|long)|half|float|double|bool|quad)\d*$|^(global|local|constant|private|generic|kernel|uniform|pipe|complex|imaginary|(read|write)_(only|write)|auto|break|case|const|continue|default|do|else|enum|extern|for|goto|if|inline|register|restrict|return|(un)?signed|sizeof|static|struct|switch|typedef|union|void|volatile|while|true|false|asm|typeof|vec_step)$/;

/** Whether `test` holds for any node of the formula. */
function someNode(formula: Formula, test: (each: Formula) => boolean): boolean {
  return test(formula) || formula.operands.some((each) => someNode(each, test));
}

/**
 * Writes a formula as OpenCL C. Each subexpression is written in a given type: the working type, or `long` for indexes
 * and integer-only operators. The user's parentheses are kept and few are added, so that error messages quote familiar
 * text.
 */
export class Translation {
  readonly parameters = new Map<string, Parameter>();
  /**
   * Filled by `vector`: the scalar subexpressions whose values the kernel collects in the arrays `easycl_lanes0`,
   * `easycl_lanes1`...
   */
  readonly lanes: string[] = [];

  constructor(
    private readonly inputs: Inputs,
    private readonly working: Scalar,
  ) {}

  /** The formula as a scalar expression of the given type. */
  scalar(formula: Formula, type = this.working): string {
    const inner = (at: number, as = type): string => this.scalar(formula.operands[at]!, as);
    if (type.kind !== 'float' && this.isFractionalValue(formula)) {
      const problem = 'an index, or an operand of &, |, ^, ~, << or >>, must be a whole number. Convert it with (int).';
      throw formulaError(this.inputs.expression, problem);
    }
    switch (formula.kind) {
      case 'literal':
        if (type.kind === 'float') return this.floatLiteral(Number(formula.text), type);
        return BigInt(formula.text) < 2n ** 31n && this.working.size < 8 ? formula.text : `${formula.text}L`;
      case 'name':
      case 'element':
        return this.named(formula.name, formula.operands[0], type);
      case 'group':
        return `(${inner(0)})`;
      case 'choice':
        return `(${inner(0, this.comparisonType(formula.operands[0]!, type))}) != 0 ? ${inner(1)} : ${inner(2)}`;
      case 'cast': {
        const from = this.inputs.hasFraction(formula.operands[0]!) ? this.floatType : type;
        return `(${type.name})${conversion(from, formula.to)}(${inner(0, from)})`;
      }
      case 'call':
        return this.call(
          formula.name,
          formula.operands.map((_, at) => inner(at)),
          type,
        );
      default:
        return this.operation(formula, formula.operator, type);
    }
  }

  /** The formula as a vector expression, or undefined if it has no slow function that would gain from vectors. */
  vector(formula: Formula): string | undefined {
    const isSlow = (each: Formula): boolean => each.kind === 'call' && FUNCTIONS.get(each.name)!.isSlow;
    const worksOnVectors = (each: Formula): boolean =>
      each.kind === 'group' ||
      (each.kind === 'call' && !each.name.startsWith('is')) ||
      ('operator' in each && /^[-+*/]$/.test(each.operator));
    const gainsFromVectors = (each: Formula): boolean =>
      worksOnVectors(each) && (isSlow(each) || each.operands.some(gainsFromVectors));
    const write = (each: Formula): string => {
      if (!gainsFromVectors(each)) {
        this.lanes.push(this.scalar(each));
        return `vload${VECTOR_WIDTH}(easycl_k, easycl_lanes${this.lanes.length - 1})`;
      }
      const operands = each.operands.map(write);
      if (each.kind === 'call') return `${FUNCTIONS.get(each.name)!.forFloats}(${operands.join(', ')})`;
      if (!('operator' in each)) return `(${operands[0]})`;
      return [operands.at(-2), each.operator, operands.at(-1)].join(' ');
    };
    // The length check cannot analyse the vector code, so a formula whose indexes need checking stays scalar.
    return this.working.kind === 'float' && gainsFromVectors(formula) && !this.hasFreeIndex(formula)
      ? write(formula)
      : undefined;
  }

  /**
   * Whether an array is indexed by anything other than `i`, `row` or `column`. Only the launch's length check can
   * verify such an index.
   */
  hasFreeIndex(formula: Formula): boolean {
    const isFree = (index: Formula): boolean => index.kind !== 'name' || this.inputs.get(index.name).kind !== 'index';
    return someNode(formula, ({ kind, operands }) => kind === 'element' && isFree(operands[0]!));
  }

  private get floatType(): Scalar {
    return this.working.kind === 'float' ? this.working : scalarNamed('float');
  }

  /**
   * Whether this node is itself a non-integer value. Operators and parentheses are judged by their operands, when those
   * are written.
   */
  private isFractionalValue(formula: Formula): boolean {
    const isLeaf = formula.kind !== 'group' && formula.kind !== 'choice' && !('operator' in formula);
    return isLeaf && this.inputs.hasFraction(formula);
  }

  /**
   * The type to compare in. Indexes and integer arrays are compared as `long`, since a float is not exact above 2^24.
   */
  private comparisonType(formula: Formula, type: Scalar): Scalar {
    if (this.inputs.hasFraction(formula)) return this.floatType;
    const usesArrayOrIndex = someNode(
      formula,
      (each) => 'name' in each && each.kind !== 'call' && this.inputs.get(each.name).kind !== 'number',
    );
    const divides = someNode(formula, (each) => 'operator' in each && each.operator === '/');
    return type.kind === 'float' && usesArrayOrIndex && !divides ? LONG : type;
  }

  private operation(formula: Formula, operator: string, type: Scalar): string {
    const written = (as: Scalar): string => {
      const operands = formula.operands.map((each) => this.scalar(each, as));
      return [operands.at(-2), operator, operands.at(-1)].join(' ').trim();
    };
    if (/^([<>=!]=?|&&|\|\|)$/.test(operator)) return `(${type.name})(${written(this.comparisonType(formula, type))})`;
    if (type.kind !== 'float' || /^[-+*/]$/.test(operator)) return written(type);
    if (operator === '%' && this.comparisonType(formula, type) !== LONG)
      return `fmod(${formula.operands.map((each) => this.scalar(each, type)).join(', ')})`;
    return `(${type.name})(${written(LONG)})`;
  }

  private call(name: string, operands: readonly string[], type: Scalar): string {
    if (type.kind !== 'float')
      return `(${type.name})${name}(${operands.map((each) => `(${type.name})(${each})`).join(', ')})`;
    const code = `${FUNCTIONS.get(name)!.forFloats}(${operands.join(', ')})`;
    return name.startsWith('is') ? `(${type.name})${code}` : code;
  }

  private floatLiteral(value: number, { name }: Scalar): string {
    const rounded = name === 'float' ? Math.fround(value) : value;
    if (!Number.isFinite(rounded)) return `(${name})${Number.isNaN(rounded) ? 'NAN' : 'INFINITY'}`;
    return String(value).replace(/^\d+$/, '$&.0') + (name === 'float' ? 'f' : '');
  }

  /** The code that reads a named value. `index` is the expression in brackets, if there is one. */
  private named(name: string, index: Formula | undefined, type: Scalar): string {
    const input = this.inputs.get(name);
    if (input.kind === 'array') {
      const implicitIndex = input.isScalar ? '0' : '';
      const at = index ? this.scalar(index, LONG) : implicitIndex;
      const { symbol, scalar, indexes } = this.parameter(name, name, input.scalar ?? type, true);
      indexes.add(at);
      return `${scalar === type ? '' : `(${type.name})`}${symbol}[${at || 'i'}]`;
    }
    if (index) throw formulaError(this.inputs.expression, `${name} has brackets, but is not an array.`);
    if (input.kind === 'index') return type === LONG ? name : `(${type.name})${name}`;
    if (input.kind === 'constant') return this.floatLiteral(Number(input.value), type);
    return this.parameter(`${name} ${type.name}`, name, type, false).symbol;
  }

  private parameter(key: string, name: string, scalar: Scalar, isArray: boolean): Parameter {
    const { parameters } = this;
    if (!parameters.has(key)) {
      const isTaken = [...parameters.values()].some((other) => other.name === name);
      const canKeepName = /^\w+$/.test(name) && !isTaken && !RESERVED.test(name) && !isBuiltInFunction(name);
      const symbol = canKeepName ? name : `easycl_value${parameters.size}`;
      parameters.set(key, { name, symbol, scalar, isArray, indexes: new Set() });
    }
    return parameters.get(key)!;
  }
}

/**
 * The cast or function that converts between two types. Floats saturate to an integer's range, since a plain cast
 * differs between devices.
 */
export function conversion(from: Scalar, to: Scalar): string {
  return from.kind === 'float' && to.kind !== 'float' ? `convert_${to.name}_sat` : `(${to.name})`;
}
