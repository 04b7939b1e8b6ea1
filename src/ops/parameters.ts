import type { InputArgument } from '../easycl/arguments/Argument';
import type { KernelParameter } from '../easycl/build/parameters';
import type { CLKernel } from '../easycl/CLProgram';
import { checkString, invalid } from '../errors/checks';
import { EasyCLError } from '../errors/EasyCLError';
import { hostDataOf } from '../layout/elements';
import { isList } from '../layout/scalars';
import { NUMERIC_TYPES } from '../layout/types';
import { logicalLines } from '../source/text/lines';
import { CLBuffer } from '../wrappers/CLBuffer';

/** The user's parameter list, as a kernel can have it. */
export interface ParameterList {
  readonly text: string;
  readonly names: readonly string[];
}

export function readParameters(where: string, given: unknown): ParameterList {
  const code = logicalLines(checkString(`${where}: the parameters`, given)).lines.map((line) => line.code);
  const declarations = code
    .join(' ')
    .split(',')
    .map((declaration) => declaration.trim());
  const names = declarations.map((declaration) => {
    const name = /[\s*]([A-Za-z_]\w*)$/.exec(declaration)?.[1];
    if (!name) throw invalid(`${where}: each parameter`, "a type and a name, such as 'const float *x'", declaration);
    if (name !== 'i' && !name.startsWith('easycl_')) return name;
    throw new EasyCLError(
      'INVALID_VALUE',
      `${where}: rename the parameter ${name}. i is the index, and names that start with easycl_ are reserved.`,
    );
  });
  if (!code.join().includes('*')) throw invalid(`${where}: the parameters`, 'a list with at least one pointer', given);
  const needsSpace = (declaration: string): boolean =>
    declaration.includes('*') && !/\b(__)?(global|constant|local)\b/.test(declaration);
  return {
    text: declarations
      .map((declaration) => (needsSpace(declaration) ? `global ${declaration}` : declaration))
      .join(', '),
    names,
  };
}

/** How many of the parameter's elements a value holds that has been bound to it. */
function lengthOf(where: string, { size, type, name, declaration }: KernelParameter, value: unknown): number {
  if (value === null) throw invalid(`${where}: ${name}`, 'an array', value);
  if (size === undefined) {
    throw new EasyCLError(
      'UNSUPPORTED',
      `${where}: the size of the elements of ${declaration} is not known. Give it a type.`,
    );
  }
  if (value instanceof CLBuffer) return (value.region.end - value.region.start) / size;
  if (!Array.isArray(value)) return hostDataOf(where, value)!.bytes.byteLength / size;
  return isList(value[0]) ? value.length : Math.ceil((value.length * NUMERIC_TYPES.get(type!)!.scalar.size) / size);
}

/** Checks `values` as the first arguments of `kernel`, and returns the one length of the arrays among them. */
export function commonLength(where: string, kernel: CLKernel, values: readonly unknown[]): number {
  let first: { name: string; length: number } | undefined;
  kernel.checkLeading(values);
  kernel.parameters.slice(0, values.length).forEach((parameter, index) => {
    if (parameter.kind !== 'buffer') return;
    const [name, length] = [parameter.name, lengthOf(where, parameter, values[index])];
    if ((first ??= { name, length }).length === length) return;
    const message = `${where}: ${first.name} has ${first.length} elements, but ${name} has ${length}. Pass arrays of one length.`;
    throw new EasyCLError('INVALID_SIZE', message);
  });
  return first?.length ?? 0;
}

export function byName(
  where: string,
  { names }: ParameterList,
  values: readonly InputArgument[],
): Record<string, InputArgument> {
  if (values.length === names.length) return Object.fromEntries(names.map((name, index) => [name, values[index]!]));
  const message = `${where} takes ${names.length} arguments (${names.join(', ')}), but got ${values.length}.`;
  throw new EasyCLError('ARGUMENT_COUNT', message);
}
