import { pointerUsesOf, type PointerUse } from '../syntax/builtIns';
import { pointeeOf } from '../syntax/CType';
import type { ExpressionOf } from '../syntax/tree';
import { addressOf, type Output, STATE } from './Output';
import type { Pointers, Values } from './Pointers';

/** Checks for the built-in functions that take pointers or pixels. A call whose check fails is not made, and gives zero. */

type Call = ExpressionOf<'call'>;

interface Rewriting {
  readonly output: Output;
  readonly pointers: Pointers;
  readonly values: Values;
}

const GIVES_NOTHING = /^(vstore|write_image|atomic_(store|init|flag_clear))/;
/** These take a pointer, but touch no memory that an index could lead outside of. */
const HARMLESS = /^(printf|prefetch|wait_group_events)$/;
/** No array has this many elements, and their size in bytes cannot overflow. */
const TOO_MANY = '0x10000000000UL';

const verbOf = ({ reads, writes }: PointerUse): 'read' | 'wrote' | 'updated' =>
  writes ? (reads ? 'updated' : 'wrote') : 'read';

/** Evaluates the first `count` arguments into variables, once each and in order. */
function evaluateArguments({ output, pointers, values }: Rewriting, { items }: Call, count = items.length) {
  const names: string[] = [];
  const bounds: string[] = [];
  const statements = items.slice(0, count).map((item, at) => {
    // An image cannot be copied, and a memory order must stay a constant.
    const isImage = item.type.kind === 'opaque' && item.type.name.startsWith('image');
    if (isImage || (item.kind === 'constant' && !pointeeOf(item.type))) return void (names[at] = output.text(item));
    const name = (names[at] = output.newName());
    if (!pointeeOf(item.type)) return `${output.typeOf(item)} ${name} = (${values.value(item)});`;
    const pointer = pointers.of(item);
    return `${output.typeOf(item)} ${name} = (${pointer.code}); ulong2 ${(bounds[at] = output.newName())} = ${pointer.bounds};`;
  });
  return { names, bounds, statements: statements.join(' ') };
}

function guarded({ output }: Rewriting, call: Call, statements: string, names: string[], checks: string[]): string {
  const made = `if (${checks.join(' && ')}) `;
  const code = `${call.name}(${names.join(', ')});`;
  if (GIVES_NOTHING.test(call.name)) return `({ ${statements} ${made}${code} })`;
  const result = output.newName();
  return `({ ${statements} ${output.typeOf(call)} ${result} = 0; ${made}${result} = ${code} ${result}; })`;
}

function fixedAccess(rewriting: Rewriting, call: Call, uses: readonly PointerUse[]): string {
  const { names, bounds, statements } = evaluateArguments(rewriting, call);
  const checks = uses.map((use) => {
    const { argument, index, count, stride } = use;
    const size = call.name.includes('_half') ? '2' : `sizeof(*${names[argument]})`;
    const start = addressOf(names[argument]!, pointeeOf(call.items[argument]!.type)!);
    const address = index === undefined ? start : `${start} + (ulong)(size_t)${names[index]} * ${stride} * ${size}`;
    const site = rewriting.output.site(call, verbOf(use));
    return `easycl__check(${STATE}, ${site}, ${bounds[argument]}, ${address}, ${count} * ${size})`;
  });
  return guarded(rewriting, call, statements, names, checks);
}

/** Every work-item of the group must make this call, so a bad copy is made with no elements. */
function asyncCopy(rewriting: Rewriting, call: Call, uses: readonly PointerUse[]): string {
  const { output, values } = rewriting;
  const { names, bounds, statements } = evaluateArguments(rewriting, call, call.items.length - 1);
  // No built-in function is called here, since a variable of the user's may hide it.
  const [count, stride] = [names[2]!, names[3]].map((name) => name && `(ulong)(size_t)${name}`);
  const checks = uses.toReversed().map((use) => {
    const [name, pointee] = [names[use.argument]!, pointeeOf(call.items[use.argument]!.type)!];
    const step = (pointee.space === 'global' ? stride : undefined) ?? '1';
    const elements = `(${step} && ${count} - 1 > ${TOO_MANY} / ${step} ? ${TOO_MANY} : (${count} - 1) * ${step} + 1)`;
    const site = output.site(call, verbOf(use));
    return `easycl__check(${STATE}, ${site}, ${bounds[use.argument]}, ${addressOf(name, pointee)}, ${elements} * sizeof(*${name}))`;
  });
  const safe = `${names[2]} == 0 || (${checks.join(' && ')}) ? ${names[2]} : 0`;
  const all = [...names.with(2, safe), values.value(call.items.at(-1)!)];
  return `({ ${statements} ${call.name}(${all.join(', ')}); })`;
}

/** Undefined for a read through a sampler, which defines what lies outside the image. */
function pixelAccess(rewriting: Rewriting, call: Call): string | undefined {
  const writes = call.name.startsWith('write_');
  const image = call.items[0]?.type;
  const rank = Number(image?.kind === 'opaque' && /^image(\d)d_t$/.exec(image.name)?.[1]);
  if (!rank || (!writes && call.items.length !== 2)) return undefined;
  const { names, statements } = evaluateArguments(rewriting, call);
  const at = [`(int)${names[1]}, 0, 0, 0`, `${names[1]}, 0, 0`, names[1]][rank - 1];
  const extents = ['width', 'height', 'depth'].map((axis, index) =>
    index < rank ? `get_image_${axis}(${names[0]})` : 1,
  );
  const site = rewriting.output.site(call, writes ? 'wrote' : 'read', rank);
  const check = `easycl__check_pixel(${STATE}, ${site}, (int4)(${at}), (int4)(${extents.join(', ')}, 1))`;
  return guarded(rewriting, call, statements, names, [check]);
}

/** Undefined if the call needs no check of its own. */
export function checkBuiltInCall(rewriting: Rewriting, call: Call): string | undefined {
  const { name, items } = call;
  if (/^(read|write)_image/.test(name)) return pixelAccess(rewriting, call);
  const isPointer = items.map(({ type }) => pointeeOf(type) !== undefined);
  if (HARMLESS.test(name) || !isPointer.includes(true)) return undefined;
  const uses = pointerUsesOf(name, items.length);
  if (!uses?.every(({ argument }) => isPointer[argument]))
    return rewriting.output.refuse(call, `gives a pointer to ${name}`);
  return name.startsWith('async_') ? asyncCopy(rewriting, call, uses) : fixedAccess(rewriting, call, uses);
}
