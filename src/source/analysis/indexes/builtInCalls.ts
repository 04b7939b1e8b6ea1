import { pointerUsesOf } from '../../syntax/builtIns';
import { integerOf, pointeeOf, sizeOf } from '../../syntax/CType';
import type { ExpressionOf } from '../../syntax/tree';
import { hasPadding } from '../fields';
import { type Evaluator, laneOf } from './Evaluator';
import { readsOf, UNKNOWN, type Value } from './State';
import type { LaunchValue } from './Term';
import { ENDLESS, type TermList, ZERO } from './TermList';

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

/** Functions whose result may owe nothing to an argument. */
const MAY_DISCARD = /^(select|bitselect|shuffle2?|mix|printf|prefetch)$/;

const MAY_WAIT = /barrier|_group_/;

/** In a kernel that sees its groups, the global id is made of the group's and the local one, so that the three agree. */
function launchValue(list: TermList, name: LaunchValue | 'groups', axis: number, seesGroups: boolean): number {
  const leaf = (which: LaunchValue): number => list.make([which, axis], [0, ENDLESS]);
  if (name === 'groups') return list.apply('divide', leaf('size'), leaf('groupSize'));
  if (name !== 'id' || !seesGroups) return leaf(name);
  const start = list.apply('multiply', leaf('groupId'), leaf('groupSize'));
  return list.apply('add', list.apply('add', start, leaf('localId')), leaf('offset'));
}

function integerCall(
  evaluator: Evaluator,
  { name, items, type }: ExpressionOf<'call'>,
  given: readonly Value[],
): Value | undefined {
  const operate = (operator: string, a: Value, b: Value): Value =>
    evaluator.operate(operator, [a, type], [b, type], type);
  const [a = UNKNOWN, b = UNKNOWN, c = UNKNOWN] = given;
  if (!items[0] || !laneOf(type)) return undefined;
  if (/^convert_[a-z]+\d*$/.test(name)) return evaluator.converted(a, items[0].type, type);
  if (!integerOf(type)) return undefined;
  const scalar = integerOf(items[0].type);
  if (name === 'abs' && scalar && a.terms) {
    const { list, arithmetic } = evaluator;
    const value = arithmetic.settled(a.terms[0]!, scalar);
    return { terms: [list.apply('max', value, list.apply('subtract', ZERO, value))], reads: readsOf(a) };
  }
  if (name === 'min' || name === 'max') return operate(name, a, b);
  if (name === 'clamp') return operate('min', operate('max', a, b), c);
  // Their results are those of the plain operators wherever they are defined.
  if (name === 'mul24') return operate('*', a, b);
  return name === 'mad24' ? operate('+', operate('*', a, b), c) : undefined;
}

/** Works out a call of a function that the source does not define. */
export function builtInCall(
  evaluator: Evaluator,
  call: ExpressionOf<'call'>,
  given: readonly Value[],
  seesGroups: boolean,
): Value {
  const { list, log } = evaluator;
  const { name, items, type } = call;
  const which = LAUNCH_VALUES.get(name);
  const axis = items[0] ? integerOf(items[0].type) && given[0]!.terms && list.constantOf(given[0]!.terms[0]!) : 0;
  if (which && laneOf(type) && (axis === 0 || axis === 1 || axis === 2))
    return { terms: [launchValue(list, which, axis, seesGroups)], reads: [] };

  if (MAY_WAIT.test(name)) log.barrier();
  const uses = pointerUsesOf(name, items.length);
  let reads = MAY_DISCARD.test(name) ? [] : readsOf({ reads: given.flatMap((value) => value.reads) });
  if (!uses) {
    items.forEach((item, index) => {
      if (!pointeeOf(item.type)) return;
      for (const stored of [undefined, UNKNOWN]) evaluator.access(call, given[index]!, undefined, stored);
    });
    return integerCall(evaluator, call, given) ?? evaluator.unknownOf(type, reads);
  }
  const { phase } = log;
  if (name.startsWith('atom')) [log.phase, log.atomics] = [undefined, log.atomics + 1];
  for (const use of uses.filter(({ argument }) => argument >= 0 && argument < items.length)) {
    const element = pointeeOf(items[use.argument]!.type);
    const size = element && sizeOf(element);
    let address = given[use.argument]!;
    if (use.index !== undefined) {
      const index = given[use.index]!;
      const steps = integerOf(items[use.index]!.type) && index.terms?.[0];
      address = evaluator.moved({ ...address, reads: readsOf(address, index) }, steps, size && size * use.stride!);
    }
    const bytes = size && use.count && size * use.count;
    const loaded = use.reads && evaluator.access(call, address, bytes);
    if (use.writes) evaluator.access(call, address, bytes, { reads }, element && hasPadding(element));
    // A lane of what `vload_half` gives is not that lane of the memory.
    if (loaded) reads = name.includes('half') ? readsOf({ reads: loaded }) : loaded;
  }
  log.phase = phase;
  return evaluator.unknownOf(type, reads);
}
