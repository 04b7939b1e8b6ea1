// Evaluates calls of built-in functions: work-item functions and integer functions become terms, and functions that
// take pointers are recorded as accesses.

import { pointerUsesOf } from '../../syntax/builtIns';
import { integerOf, pointeeOf, sizeOf } from '../../syntax/CType';
import type { ExpressionOf } from '../../syntax/tree';
import { hasPadding } from '../fields';
import { type Evaluator, integerLaneOf } from './Evaluator';
import { readsOf, UNKNOWN, type Value } from './State';
import type { LaunchValue } from './Term';
import { type TermList, UNBOUNDED, ZERO } from './TermList';

const LAUNCH_VALUES = new Map(
  Object.entries({
    get_global_size: 'size',
    get_global_offset: 'offset',
    get_local_size: 'groupSize',
    get_global_id: 'id',
    get_local_id: 'localId',
    get_group_id: 'groupId',
    get_num_groups: 'groups',
    get_work_dim: 'rank',
  } as const),
);

/** Built-in functions whose result may not depend on an argument. */
const MAY_IGNORE_ARGUMENT = /^(select|bitselect|shuffle2?|mix|printf|prefetch)$/;

/** Built-in functions that may act as a barrier. */
const MAY_SYNCHRONIZE = /barrier|_group_/;

/**
 * In a kernel that uses work-groups, the global id is built from the group id and the local id, so that the three
 * agree.
 */
function launchValue(termList: TermList, name: LaunchValue | 'groups', axis: number, usesWorkGroups: boolean): number {
  const leaf = (kind: LaunchValue): number => termList.make([kind, axis], [0, UNBOUNDED]);
  if (name === 'groups') return termList.apply('divide', leaf('size'), leaf('groupSize'));
  if (name !== 'id' || !usesWorkGroups) return leaf(name);
  const start = termList.apply('multiply', leaf('groupId'), leaf('groupSize'));
  return termList.apply('add', termList.apply('add', start, leaf('localId')), leaf('offset'));
}

/** The value of a conversion, or of an integer function that indexes often use. Undefined for any other call. */
function integerCall(
  evaluator: Evaluator,
  { name, items, type }: ExpressionOf<'call'>,
  args: readonly Value[],
): Value | undefined {
  const operate = (operator: string, a: Value, b: Value): Value =>
    evaluator.operate(operator, [a, type], [b, type], type);
  const [a = UNKNOWN, b = UNKNOWN, c = UNKNOWN] = args;
  if (!items[0] || !integerLaneOf(type)) return undefined;
  if (/^convert_[a-z]+\d*$/.test(name)) return evaluator.converted(a, items[0].type, type);
  if (!integerOf(type)) return undefined;
  const scalar = integerOf(items[0].type);
  if (name === 'abs' && scalar && a.terms) {
    const { termList, arithmetic } = evaluator;
    const value = arithmetic.normalized(a.terms[0]!, scalar);
    return { terms: [termList.apply('max', value, termList.apply('subtract', ZERO, value))], reads: readsOf(a) };
  }
  if (name === 'min' || name === 'max') return operate(name, a, b);
  if (name === 'clamp') return operate('min', operate('max', a, b), c);
  // mul24 and mad24 equal the plain operators wherever their results are defined.
  if (name === 'mul24') return operate('*', a, b);
  return name === 'mad24' ? operate('+', operate('*', a, b), c) : undefined;
}

/** Evaluates a call of a function that the source does not define. */
export function builtInCall(
  evaluator: Evaluator,
  call: ExpressionOf<'call'>,
  args: readonly Value[],
  usesWorkGroups: boolean,
): Value {
  const { termList, log } = evaluator;
  const { name, items, type } = call;
  const launchValueName = LAUNCH_VALUES.get(name);
  const [first] = items;
  const axisTerm = first && integerOf(first.type) ? args[0]!.terms?.[0] : undefined;
  const givenAxis = axisTerm === undefined ? undefined : termList.constantOf(axisTerm);
  // `get_work_dim` takes no axis.
  const axis = first ? givenAxis : 0;
  if (launchValueName && integerLaneOf(type) && (axis === 0 || axis === 1 || axis === 2))
    return { terms: [launchValue(termList, launchValueName, axis, usesWorkGroups)], reads: [] };

  if (MAY_SYNCHRONIZE.test(name)) log.barrier();
  const uses = pointerUsesOf(name, items.length);
  let reads = MAY_IGNORE_ARGUMENT.test(name) ? [] : readsOf({ reads: args.flatMap((value) => value.reads) });
  if (!uses) {
    items.forEach((item, index) => {
      if (!pointeeOf(item.type)) return;
      // An unknown function may both read and write anywhere in the array.
      evaluator.access(call, args[index]!, undefined);
      evaluator.access(call, args[index]!, undefined, UNKNOWN);
    });
    return integerCall(evaluator, call, args) ?? evaluator.unknownOf(type, reads);
  }
  const { phase } = log;
  if (name.startsWith('atom')) {
    // Atomic accesses cannot race, so they are recorded with no phase.
    log.phase = undefined;
    log.atomicCount++;
  }
  for (const use of uses.filter(({ argument }) => argument >= 0 && argument < items.length)) {
    const element = pointeeOf(items[use.argument]!.type);
    const size = element && sizeOf(element);
    let address = args[use.argument]!;
    if (use.index !== undefined) {
      const index = args[use.index]!;
      const steps = integerOf(items[use.index]!.type) && index.terms?.[0];
      address = evaluator.advanced({ ...address, reads: readsOf(address, index) }, steps, size && size * use.stride!);
    }
    const bytes = size && use.count && size * use.count;
    const loaded = use.reads && evaluator.access(call, address, bytes);
    if (use.writes) evaluator.access(call, address, bytes, { reads }, element && hasPadding(element));
    // `vload_half` widens each element, so offsets in its result do not match offsets in memory.
    if (loaded) reads = name.includes('half') ? readsOf({ reads: loaded }) : loaded;
  }
  log.phase = phase;
  return evaluator.unknownOf(type, reads);
}
