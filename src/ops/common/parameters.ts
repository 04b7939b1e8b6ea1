import type { Argument } from '../../easycl/arguments/Argument';
import { bindByDeclaration } from '../../easycl/BoundKernel';
import type { EasyCL } from '../../easycl/EasyCL';
import type { DeviceKernel } from '../../easycl/launch/DeviceKernel';
import { checkString, invalid } from '../../errors/checks';
import { EasyCLError } from '../../errors/EasyCLError';
import { logicalLines } from '../../source/text/lines';
import { type CallOptions, rangeOf } from './Job';
import { commonLength, lengthOf, type Operand } from './operands';

/** The parameter list that the user gave to an operation, parsed. */
export interface ParameterList {
  /** The list as valid OpenCL C: `raw` is removed, and pointers with no address space are `global`. */
  readonly text: string;
  /** `text`, split into its parameters. */
  readonly parts: readonly string[];
  readonly names: readonly string[];
  /** Each parameter as the user wrote it. */
  readonly declarations: readonly string[];
}

/** Matches the keyword in `raw const float *table`. A raw array may have any length, since it is not indexed by `i`. */
const RAW = /^raw\s+(?=\w.*[\s*]\w+$)/;

/**
 * Parses and checks a parameter list. `reserved` are the names, besides `i`, that the operation defines for the user's
 * code.
 */
export function readParameters(where: string, given: unknown, reserved: readonly string[] = []): ParameterList {
  const code = logicalLines(checkString(`${where}: the parameters`, given))
    .lines.map((line) => line.code)
    .join(' ');
  const declarations = code.trim() === '' ? [] : code.split(',').map((declaration) => declaration.trim());
  const names = declarations.map((declaration) => {
    const name = /[\s*]([A-Za-z_]\w*)$/.exec(declaration)?.[1];
    if (!name) throw invalid(`${where}: each parameter`, "a type and a name, such as 'const float *x'", declaration);
    if (RAW.test(declaration) && !declaration.includes('*') && !/^raw\s+const\b/.test(declaration))
      throw invalid(`${where}: a raw parameter`, 'a pointer', declaration);
    if (name !== 'i' && !reserved.includes(name) && !name.startsWith('easycl_')) return name;
    const taken = ['i is the index', ...reserved.map((each) => `${each} is the element`)].join(', ');
    const message = `${where}: rename the parameter ${name}. ${taken}, and names that start with easycl_ are reserved.`;
    throw new EasyCLError('INVALID_VALUE', message);
  });
  const forKernel = (declaration: string): string =>
    declaration.includes('*') && !/\b(__)?(global|constant|local)\b/.test(declaration)
      ? `global ${declaration}`
      : declaration;
  const parts = declarations.map((each) => forKernel(each.replace(RAW, '')));
  return { text: parts.join(', '), parts, names, declarations };
}

export function checkHasPointer(where: string, { text, declarations }: ParameterList): void {
  if (!text.includes('*'))
    throw invalid(`${where}: the parameters`, 'a list with at least one pointer', declarations.join(', '));
}

export interface BoundValues {
  readonly args: Argument[];
  /** The arrays that are not `raw`, which must all have the same length. */
  readonly arrays: Pick<Operand, 'slot' | 'length'>[];
}

/** Checks `values` against the user's parameters, which start at the index `first` among the kernel's parameters. */
export function bindValues(
  cl: EasyCL,
  kernel: DeviceKernel,
  { names, declarations }: ParameterList,
  values: readonly unknown[],
  first = 0,
): BoundValues {
  if (values.length !== names.length) {
    const all = kernel.slots.slice(0, first + names.length).map(({ parameter }) => parameter.name);
    const message = `${kernel.description.name} takes ${all.length} arguments (${all.join(', ')}), but got ${first + values.length}.`;
    throw new EasyCLError('ARGUMENT_COUNT', message);
  }
  const args = values.map((value, index) => bindByDeclaration(cl, kernel, first + index, value));
  const arrays = values.flatMap((value, index) => {
    const slot = kernel.slots[first + index]!;
    const isIndexed = slot.parameter.kind === 'buffer' && !RAW.test(declarations[index]!);
    return isIndexed ? [{ slot, length: lengthOf(slot, value) }] : [];
  });
  return { args, arrays };
}

/** The range of `i` that a call covers. If all arrays are `raw`, the `range` option is required. */
export function indexRangeOf(where: string, arrays: BoundValues['arrays'], options: CallOptions): [number, number] {
  if (arrays.length > 0) return rangeOf(where, options, commonLength(where, arrays, ', or declare one as raw'));
  if (options.range) return rangeOf(where, options, Infinity);
  const message = `${where}: all its arrays are raw, so none gives the length. Call it through with({ range: [0, n] }).`;
  throw new EasyCLError('INVALID_SIZE', message);
}
