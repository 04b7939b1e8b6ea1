import type { Scalar } from '../../layout/types';
import { isBuiltInFunction } from '../../source/syntax/builtIns';
import { FUNCTIONS } from './functions';
import { type Inputs, scalarNamed } from './Inputs';
import { type Formula, formulaError } from './parseFormula';

/** A parameter of the kernel. A number has one for each type that it is used as. */
export interface Parameter {
  /** The user's name for it, and the kernel's. */
  readonly name: string;
  readonly symbol: string;
  readonly scalar: Scalar;
  readonly isArray: boolean;
  /** For an array, the code of each index that it is read at. It is `0` for a scalar, and empty for a bare name. */
  readonly indexes: Set<string>;
}

/** The lanes of a vector in the `cpu` shape. */
export const LANES = 16;
const LONG = scalarNamed('long');
/** Keywords, types, and what may be a driver's macro. */
const RESERVED =
  /^(_|easycl_|cl_|[A-Z][A-Z\d]*_|[A-Z]{3,}$)|_t$|^(u?(char|short|int|long)|half|float|double|bool|quad)\d*$|^(global|local|constant|private|generic|kernel|uniform|pipe|complex|imaginary|(read|write)_(only|write)|auto|break|case|const|continue|default|do|else|enum|extern|for|goto|if|inline|register|restrict|return|(un)?signed|sizeof|static|struct|switch|typedef|union|void|volatile|while|true|false|asm|typeof|vec_step)$/;

function some(formula: Formula, test: (each: Formula) => boolean): boolean {
  return test(formula) || formula.operands.some((each) => some(each, test));
}

/**
 * Writes a formula as OpenCL C. Every part is written as a given type: the working type, or `long` for an index and for what
 * only makes sense of whole numbers. The user's brackets are kept and few are added, so that messages quote familiar text.
 */
export class Translation {
  readonly parameters = new Map<string, Parameter>();
  /** For `vector`, the scalar code whose values its lanes take. */
  readonly lanes: string[] = [];

  constructor(
    private readonly inputs: Inputs,
    private readonly working: Scalar,
  ) {}

  scalar(formula: Formula, type = this.working): string {
    const inner = (at: number, as = type): string => this.scalar(formula.operands[at]!, as);
    if (type.kind !== 'float' && this.isFractionAtTop(formula)) {
      const problem = 'an index, or an operand of &, |, ^, ~, << or >>, must be a whole number. Convert it with (int).';
      throw formulaError(this.inputs.expression, problem);
    }
    switch (formula.kind) {
      case 'literal':
        if (type.kind === 'float') return this.real(Number(formula.text), type);
        return BigInt(formula.text) < 2n ** 31n && this.working.size < 8 ? formula.text : `${formula.text}L`;
      case 'name':
      case 'element':
        return this.named(formula.name, formula.operands[0], type);
      case 'group':
        return `(${inner(0)})`;
      case 'choice':
        return `(${inner(0, this.testType(formula.operands[0]!, type))}) != 0 ? ${inner(1)} : ${inner(2)}`;
      case 'cast': {
        const from = this.inputs.hasFraction(formula.operands[0]!) ? this.realType : type;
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

  /** The formula on vectors of the working type, or undefined if that would gain nothing. Lane `k` is in `easycl_lanes<k>`. */
  vector(formula: Formula): string | undefined {
    const isSlow = (each: Formula): boolean => each.kind === 'call' && FUNCTIONS.get(each.name)!.isSlow;
    const isAlike = (each: Formula): boolean =>
      each.kind === 'group' ||
      (each.kind === 'call' && !each.name.startsWith('is')) ||
      ('operator' in each && /^[-+*/]$/.test(each.operator));
    const gains = (each: Formula): boolean => isAlike(each) && (isSlow(each) || each.operands.some(gains));
    const write = (each: Formula): string => {
      if (!gains(each)) return `vload${LANES}(easycl_k, easycl_lanes${this.lanes.push(this.scalar(each)) - 1})`;
      const operands = each.operands.map(write);
      if (each.kind === 'call') return `${FUNCTIONS.get(each.name)!.forFloats}(${operands.join(', ')})`;
      if (!('operator' in each)) return `(${operands[0]})`;
      return [operands.at(-2), each.operator, operands.at(-1)].join(' ');
    };
    // The length check cannot follow a value through the lanes.
    return this.working.kind === 'float' && gains(formula) && !this.hasFreeIndex(formula) ? write(formula) : undefined;
  }

  /** Whether an array has an index other than `i`, `row` or `column`, which only the length check can judge. */
  hasFreeIndex(formula: Formula): boolean {
    const isFree = (index: Formula): boolean => index.kind !== 'name' || this.inputs.get(index.name).kind !== 'index';
    return some(formula, ({ kind, operands }) => kind === 'element' && isFree(operands[0]!));
  }

  private get realType(): Scalar {
    return this.working.kind === 'float' ? this.working : scalarNamed('float');
  }

  private isFractionAtTop(formula: Formula): boolean {
    const isLeaf = formula.kind !== 'group' && formula.kind !== 'choice' && !('operator' in formula);
    return isLeaf && this.inputs.hasFraction(formula);
  }

  /** The type to compare in. Indexes and integer arrays are compared exactly, which a float could not do above 2^24. */
  private testType(formula: Formula, type: Scalar): Scalar {
    if (this.inputs.hasFraction(formula)) return this.realType;
    const varies = some(
      formula,
      (each) => 'name' in each && each.kind !== 'call' && this.inputs.get(each.name).kind !== 'number',
    );
    const divides = some(formula, (each) => 'operator' in each && each.operator === '/');
    return type.kind === 'float' && varies && !divides ? LONG : type;
  }

  private operation(formula: Formula, operator: string, type: Scalar): string {
    const written = (as: Scalar): string => {
      const operands = formula.operands.map((each) => this.scalar(each, as));
      return [operands.at(-2), operator, operands.at(-1)].join(' ').trim();
    };
    if (/^([<>=!]=?|&&|\|\|)$/.test(operator)) return `(${type.name})(${written(this.testType(formula, type))})`;
    if (type.kind !== 'float' || /^[-+*/]$/.test(operator)) return written(type);
    if (operator === '%' && this.testType(formula, type) !== LONG)
      return `fmod(${formula.operands.map((each) => this.scalar(each, type)).join(', ')})`;
    return `(${type.name})(${written(LONG)})`;
  }

  private call(name: string, operands: readonly string[], type: Scalar): string {
    if (type.kind !== 'float')
      return `(${type.name})${name}(${operands.map((each) => `(${type.name})(${each})`).join(', ')})`;
    const code = `${FUNCTIONS.get(name)!.forFloats}(${operands.join(', ')})`;
    return name.startsWith('is') ? `(${type.name})${code}` : code;
  }

  private real(value: number, { name }: Scalar): string {
    const rounded = name === 'float' ? Math.fround(value) : value;
    if (!Number.isFinite(rounded)) return `(${name})${Number.isNaN(rounded) ? 'NAN' : 'INFINITY'}`;
    return String(value).replace(/^\d+$/, '$&.0') + (name === 'float' ? 'f' : '');
  }

  private named(name: string, index: Formula | undefined, type: Scalar): string {
    const input = this.inputs.get(name);
    if (input.kind === 'array') {
      const at = index ? this.scalar(index, LONG) : input.isScalar ? '0' : '';
      const { symbol, scalar, indexes } = this.parameter(name, name, input.scalar ?? type, true);
      indexes.add(at);
      return `${scalar === type ? '' : `(${type.name})`}${symbol}[${at || 'i'}]`;
    }
    if (index) throw formulaError(this.inputs.expression, `${name} has brackets, but is not an array.`);
    if (input.kind === 'index') return type === LONG ? name : `(${type.name})${name}`;
    if (input.kind === 'constant') return this.real(Number(input.value), type);
    return this.parameter(`${name} ${type.name}`, name, type, false).symbol;
  }

  private parameter(key: string, name: string, scalar: Scalar, isArray: boolean): Parameter {
    const { parameters } = this;
    if (!parameters.has(key)) {
      const isTaken = [...parameters.values()].some((other) => other.name === name);
      const isFit = /^\w+$/.test(name) && !isTaken && !RESERVED.test(name) && !isBuiltInFunction(name);
      const symbol = isFit ? name : `easycl_value${parameters.size}`;
      parameters.set(key, { name, symbol, scalar, isArray, indexes: new Set() });
    }
    return parameters.get(key)!;
  }
}

/** A float that is out of an integer's range becomes the nearest end of it, where a plain cast would differ between devices. */
export function conversion(from: Scalar, to: Scalar): string {
  return from.kind === 'float' && to.kind !== 'float' ? `convert_${to.name}_sat` : `(${to.name})`;
}
