// What a checked kernel has besides the checks themselves: parameters for the report and the arrays' sizes, a prologue
// that sets up the work-item's state, and a call at each exit that writes the first bad access to the report.

import type { FunctionDefinition } from '../syntax/tree';
import { addressOf, type Edit, type Output, spaceBitsOf, STATE, tokenSpan } from './Output';
import { takesPointers } from './signatures';

const REPORT = 'easycl__report';

interface KernelChecks {
  /** The indexes of the kernel's pointer parameters. */
  readonly sized: number[];
  /** The parameters to add: the report, and the size in bytes of each pointer's array. */
  readonly parameters: string[];
  /** An expression for the bounds of each pointer parameter. */
  readonly bounds: string[];
  /** These write the report at each `return` and at the closing brace. */
  readonly edits: Edit[];
  readonly prologue: string;
}

export const NO_CHECKS: KernelChecks = { sized: [], parameters: [], bounds: [], edits: [], prologue: '' };

export function checksOf(output: Output, kernel: FunctionDefinition): KernelChecks {
  const { tokens } = output;
  const sized = takesPointers(kernel).flatMap((isPointer, index) => (isPointer ? index : []));
  const parameters = [`global ulong *${REPORT}`, ...sized.map((index) => `ulong easycl__bytes_${index}`)];
  const bounds = sized.map((index) => {
    const { name, type } = kernel.parameters[index]!;
    const pointee = type.kind === 'pointer' ? type.to : type;
    const address = name ? addressOf(name, pointee) : 0;
    return `EASYCL_BOUNDS(${address}, easycl__bytes_${index}, ${spaceBitsOf(pointee) + index})`;
  });

  const writeReport = `easycl__end(${STATE}, ${REPORT})`;
  const edits: Edit[] = [[tokenSpan(kernel.span.end - 1), `${writeReport}; }`]];
  for (let at = kernel.bodyStart; at < kernel.span.end; at++) {
    if (tokens[at]!.text !== 'return') continue;
    if (tokens[at + 1]!.text !== ';') output.refuse(tokenSpan(at), 'returns a value from a kernel');
    edits.push([tokenSpan(at), `return ${writeReport}`]);
  }

  const setUp = `easycl__state easycl__start; private easycl__state *${STATE} = &easycl__start; easycl__begin(${STATE});`;
  // Every argument's bounds are remembered, since a pointer made from an integer may point into any of them.
  const remember = bounds.map((each) => `easycl__remember(${STATE}, ${each});`).join(' ');
  return { sized, parameters, bounds, edits, prologue: `${setUp} ${remember}` };
}
