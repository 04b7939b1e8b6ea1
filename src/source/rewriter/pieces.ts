// Rewrites a kernel so that a device group can run it on one piece of a launch. Each piece is a launch of its own, with
// a global offset, and its buffers hold only slices of the arrays. So the copy makes two corrections:
//
// - `get_group_id`, `get_num_groups`, `get_global_size` and `get_global_offset` answer for the whole launch.
// - Each `global` pointer is moved back by the start of its slice, so the kernel's own indexes stay right.

import { isCalled } from '../syntax/parseUnit';
import type { FunctionDefinition, Variable } from '../syntax/tree';
import { closingBracketOf } from '../preprocess/Macro';
import { type Edit, type Output, spaceOf, tokenSpan } from './Output';

/**
 * The extra parameters of a copy: the axis along which the launch is split, and on that axis the piece's first
 * work-group, and the whole launch's number of groups, global size and global offset.
 */
export const PIECE_VALUES = ['axis', 'first_group', 'groups', 'size', 'offset'].map((name) => `easycl__${name}`);

const [AXIS, FIRST_GROUP, GROUPS, SIZE, OFFSET] = PIECE_VALUES;
/** For each built-in that differs in a piece: the parameter that corrects it, and its result on the split axis. */
const CORRECTIONS = new Map([
  ['get_group_id', [FIRST_GROUP, 'get_group_id(easycl__asked) + easycl__value']],
  ['get_num_groups', [GROUPS, 'easycl__value']],
  ['get_global_size', [SIZE, 'easycl__value']],
  ['get_global_offset', [OFFSET, 'easycl__value']],
]);

/**
 * Redefines those built-ins, and goes before the copies. Macros leave the calls' text unchanged, which messages quote.
 */
export const WHOLE_LAUNCH_MACROS = [...CORRECTIONS]
  .flatMap(([name, [value, result]]) => [
    `static inline size_t easycl__${name}(uint easycl__asked, ulong easycl__cut, ulong easycl__value) {`,
    `  return easycl__asked == easycl__cut ? ${result} : ${name}(easycl__asked);`,
    '}',
    `#undef ${name}`,
    `#define ${name}(axis) easycl__${name}(axis, ${AXIS}, ${value})`,
  ])
  .join('\n');

/** The token indexes of the names that a function's body calls. */
function callsIn({ tokens, bodyStart, span }: FunctionDefinition): number[] {
  const callSites: number[] = [];
  for (let at = bodyStart; at < span.end; at++)
    if (tokens[at]!.kind === 'name' && isCalled(tokens, at)) callSites.push(at);
  return callSites;
}

/**
 * Whether a function directly calls a built-in that differs in a piece. `isDefined` says whether the user defines a
 * name.
 */
export function callsCorrectedBuiltIn(
  output: Output,
  definition: FunctionDefinition,
  isDefined: (name: string) => boolean,
): boolean {
  const { tokens } = output;
  const callSites = callsIn(definition).filter((at) => CORRECTIONS.has(tokens[at]!.text));
  // The macro would miss `(get_group_id)(0)`, and would hide the user's function.
  const unusual = callSites.find((at) => tokens[at + 1]!.text !== '(' || isDefined(tokens[at]!.text));
  if (unusual !== undefined) output.refuse(tokenSpan(unusual), `calls ${tokens[unusual]!.text} in an unusual way`);
  return callSites.length > 0;
}

/** Edits that make a function call the copies of its callees, where `copyOf` gives one. */
export function redirectCalls(
  output: Output,
  definition: FunctionDefinition,
  copyOf: (name: string, at: number) => string | undefined,
): Edit[] {
  const { tokens } = output;
  return callsIn(definition).flatMap((at): Edit[] => {
    const copy = copyOf(tokens[at]!.text, at);
    if (!copy) return [];
    if (tokens[at + 1]!.text !== '(') output.refuse(tokenSpan(at), `calls ${tokens[at]!.text} in an unusual way`);
    const end = closingBracketOf(tokens, at + 1);
    return [
      [tokenSpan(at), copy],
      [{ start: end, end }, (end > at + 2 ? ', ' : '') + PIECE_VALUES.join(', ')],
    ];
  });
}

/** The changes that let a kernel's copy take slices of its arrays. */
export interface Slicing {
  /** The indexes of the parameters that can be slices. */
  readonly sliced: number[];
  /** The parameters to add: where each slice starts in its array, in bytes. */
  readonly parameters: string[];
  /** These rename the sliced parameters. They may be `const`, so they cannot simply be moved in place. */
  readonly edits: Edit[];
  /** Declares the original names again, as the moved pointers. */
  readonly prologue: string;
}

export const NO_SLICING: Slicing = { sliced: [], parameters: [], edits: [], prologue: '' };

const isGlobalPointer = ({ name, type }: Variable): boolean =>
  Boolean(name) && type.kind === 'pointer' && spaceOf(type.to) === 'global';

export function slicingOf(output: Output, { parameters, span, bodyStart }: FunctionDefinition): Slicing {
  const { tokens } = output;
  const sliced = parameters.flatMap((parameter, index) => (isGlobalPointer(parameter) ? index : []));
  const edits = sliced.map((index): Edit => {
    const { name } = parameters[index]!;
    for (let at = bodyStart - 1; at > span.start; at--) {
      const endsDeclarator = /^([,)[]|__attribute.*)$/.test(tokens[at + 1]!.text);
      if (tokens[at]!.text === name && endsDeclarator) return [tokenSpan(at), `easycl__slice_${index}`];
    }
    return output.refuse(span, `declares ${name} in an unusual way`);
  });
  // The address is computed as an integer. C leaves a pointer outside its array undefined, and rusticl does drop the
  // subtraction from a `char *` that points to a struct whose first field is a `char`.
  const declarations = sliced.map((index) => {
    const slice = `easycl__slice_${index}`;
    const type = `__typeof__(((void)0, ${slice}))`;
    return `${type} ${parameters[index]!.name} = (${type})((size_t)${slice} - (size_t)easycl__start_${index});`;
  });
  const added = sliced.map((index) => `ulong easycl__start_${index}`);
  return { sliced, parameters: added, edits, prologue: declarations.join(' ') };
}
