import type { EasyCL } from '../../easycl/EasyCL';
import type { Scalar } from '../../layout/types';
import { OperationProgram } from '../common/OperationProgram';
import { PerEasyCL } from '../common/PerEasyCL';
import { cpuElementsPerItem, type Shape } from '../common/shapes';
import wideVectors from '../common/wideVectors.cl?raw';
import kernel from './evaluate.cl?raw';
import { Inputs, kindOfValue } from './Inputs';
import { parseFormula } from './parseFormula';
import { conversion, VECTOR_WIDTH, type Parameter, Translation } from './Translation';

/** Everything that decides the kernel of an `evaluate` call, apart from its values. */
interface Request {
  readonly expression: string;
  readonly shape: Shape;
  readonly hasColumns: boolean;
  /** The result's type, if the user chose one. */
  readonly requestedType: Scalar | undefined;
}

/** An expression's kernel, and how to call it. */
export interface CompiledFormula {
  readonly program: OperationProgram;
  readonly parameters: readonly Parameter[];
  readonly result: Scalar;
  /** Whether an array is indexed by anything other than `i`, `row` or `column`. */
  readonly hasFreeIndex: boolean;
  /** Whether the expression uses a device buffer of one element. */
  readonly hasDeviceScalar: boolean;
}

const template = wideVectors + kernel;
const compiled = new PerEasyCL<CompiledFormula>();
/** Keyed by the generated source, since different requests can give the same kernel, as when a number is 2 or 2.5. */
const programs = new PerEasyCL<OperationProgram>();

/** The kernel for an expression and these kinds of values. Cached, because translating costs more than launching. */
export function compileFormula(
  cl: EasyCL,
  request: Request,
  values: Readonly<Record<string, unknown>>,
): CompiledFormula {
  let key = `${request.shape} ${request.hasColumns} ${request.requestedType?.name}`;
  for (const name in values) key += ` ${name.length}:${name}=${kindOfValue(values[name])}`;
  return compiled.get(cl, `${key};${request.expression}`, () => translate(cl, request, values));
}

function translate(
  cl: EasyCL,
  { expression, shape, hasColumns, requestedType }: Request,
  values: Readonly<Record<string, unknown>>,
): CompiledFormula {
  const formula = parseFormula(expression);
  const inputs = new Inputs(cl, expression, values, hasColumns);
  const [result, working] = inputs.typesOf(formula, requestedType);
  const translation = new Translation(inputs, working);
  const code = (shape === 'cpu' && translation.vector(formula)) || translation.scalar(formula);
  const hasFreeIndex = translation.hasFreeIndex(formula);
  const parameters = [...translation.parameters.values()];

  const declare = (symbol: string, { scalar, isArray }: Parameter): string =>
    isArray ? `const ${scalar.name} *${symbol}` : `${scalar.name} ${symbol}`;
  const params = parameters.map((each) => `${each.isArray ? 'global ' : ''}${declare(each.symbol, each)},`).join(' ');
  const hasDouble = /\bdouble\b/.test([params, result.name, working.name, code].join());
  const types = { result: result.name, working: working.name, convert: conversion(working, result), hasDouble };
  const layout = { shape, chunk: cpuElementsPerItem(cl), lanes: translation.lanes, width: VECTOR_WIDTH };
  const source = {
    values: { ...types, ...layout, params, hasColumns, hasFreeIndex },
    code: { expression: code },
    declarations: [...parameters.map((each) => declare(each.name, each)), `${result.name} *out`],
  };
  const build = (): OperationProgram => new OperationProgram(cl, 'evaluate', { template, ...source });
  const hasDeviceScalar = parameters.some(({ name }) => {
    const input = inputs.get(name);
    return input.kind === 'array' && input.isScalar;
  });
  return {
    program: programs.get(cl, JSON.stringify(source), build),
    parameters,
    result,
    hasFreeIndex,
    hasDeviceScalar,
  };
}
