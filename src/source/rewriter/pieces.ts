import { isCalled } from '../syntax/parseUnit';
import type { FunctionDefinition, Variable } from '../syntax/tree';
import { closingOf } from '../preprocess/Macro';
import { type Edit, one, type Output, spaceOf } from './Output';

/**
 * The part of a copy that lets a device group run it on one piece of a launch. The piece is a launch of its own, with a global
 * offset, and its buffers hold only slices of the arrays. So the copy answers `get_group_id` and its like for the whole launch,
 * and moves each `global` pointer back by the start of its slice, after which the kernel's own indexes are right.
 */

/** The axis that the launch is cut across, the piece's first work-group on it, and the whole launch's values for it. */
export const PIECE_VALUES = ['axis', 'first_group', 'groups', 'size', 'offset'].map((name) => `easycl__${name}`);

const [AXIS, FIRST_GROUP, GROUPS, SIZE, OFFSET] = PIECE_VALUES;
/** For each built-in that differs in a piece: the value that corrects it, and its result on the cut axis. */
const CORRECTIONS = new Map([
  ['get_group_id', [FIRST_GROUP, 'get_group_id(easycl__asked) + easycl__value']],
  ['get_num_groups', [GROUPS, 'easycl__value']],
  ['get_global_size', [SIZE, 'easycl__value']],
  ['get_global_offset', [OFFSET, 'easycl__value']],
]);

/** Comes before the copies. The macros leave the calls' text, which messages quote, as it was. */
export const WHOLE_LAUNCH_MACROS = [...CORRECTIONS]
  .flatMap(([name, [value, result]]) => [
    `static inline size_t easycl__${name}(uint easycl__asked, ulong easycl__cut, ulong easycl__value) {`,
    `  return easycl__asked == easycl__cut ? ${result} : ${name}(easycl__asked);`,
    '}',
    `#undef ${name}`,
    `#define ${name}(axis) easycl__${name}(axis, ${AXIS}, ${value})`,
  ])
  .join('\n');

/** The places of the names that a function's body calls. */
function callsIn({ tokens, bodyStart, span }: FunctionDefinition): number[] {
  const places: number[] = [];
  for (let at = bodyStart; at < span.end; at++)
    if (tokens[at]!.kind === 'name' && isCalled(tokens, at)) places.push(at);
  return places;
}

/** Whether a function itself calls a built-in that differs in a piece. `isDefined` tells the user's own functions. */
export function asksAboutLaunch(
  output: Output,
  definition: FunctionDefinition,
  isDefined: (name: string) => boolean,
): boolean {
  const { tokens } = output;
  const places = callsIn(definition).filter((at) => CORRECTIONS.has(tokens[at]!.text));
  // The macro would miss `(get_group_id)(0)`, and would hide the user's function.
  const odd = places.find((at) => tokens[at + 1]!.text !== '(' || isDefined(tokens[at]!.text));
  if (odd !== undefined) output.refuse(one(odd), `calls ${tokens[odd]!.text} in an unusual way`);
  return places.length > 0;
}

/** Edits that make a function call the copies of its callees, where `copyOf` gives one. */
export function callsOfCopies(
  output: Output,
  definition: FunctionDefinition,
  copyOf: (name: string, at: number) => string | undefined,
): Edit[] {
  const { tokens } = output;
  return callsIn(definition).flatMap((at): Edit[] => {
    const copy = copyOf(tokens[at]!.text, at);
    if (!copy) return [];
    if (tokens[at + 1]!.text !== '(') output.refuse(one(at), `calls ${tokens[at]!.text} in an unusual way`);
    const end = closingOf(tokens, at + 1);
    return [
      [one(at), copy],
      [{ start: end, end }, (end > at + 2 ? ', ' : '') + PIECE_VALUES.join(', ')],
    ];
  });
}

/** How a kernel's copy takes slices. */
export interface Slicing {
  /** The indexes of the parameters that can be slices. */
  readonly sliced: number[];
  /** The parameters to add: where each slice starts in its array, in bytes. */
  readonly parameters: string[];
  /** These rename the sliced parameters, which may be `const`, and `opening` declares the old names anew. */
  readonly edits: Edit[];
  readonly opening: string;
}

const isGlobalPointer = ({ name, type }: Variable): boolean =>
  Boolean(name) && type.kind === 'pointer' && spaceOf(type.to) === 'global';

export function slicingOf(output: Output, { parameters, span, bodyStart }: FunctionDefinition): Slicing {
  const { tokens } = output;
  const sliced = parameters.flatMap((parameter, index) => (isGlobalPointer(parameter) ? index : []));
  const edits = sliced.map((index): Edit => {
    const { name } = parameters[index]!;
    for (let at = bodyStart - 1; at > span.start; at--) {
      const endsDeclarator = /^([,)[]|__attribute.*)$/.test(tokens[at + 1]!.text);
      if (tokens[at]!.text === name && endsDeclarator) return [one(at), `easycl__slice_${index}`];
    }
    return output.refuse(span, `declares ${name} in an unusual way`);
  });
  const declarations = sliced.map((index) => {
    const [slice, type] = [`easycl__slice_${index}`, `__typeof__(((void)0, easycl__slice_${index}))`];
    return `${type} ${parameters[index]!.name} = (${type})((global char *)${slice} - (size_t)easycl__start_${index});`;
  });
  const added = sliced.map((index) => `ulong easycl__start_${index}`);
  return { sliced, parameters: added, edits, opening: declarations.join(' ') };
}
