// Adds bounds checks to calls of the built-in functions that take pointers or pixel coordinates, such as `vload4`,
// `atomic_add` and `write_imagef`. A call whose check fails is skipped, and its result is zero.

import { type PointerUse, pointerUsesOf } from '../syntax/builtIns';
import { pointeeOf } from '../syntax/CType';
import type { ExpressionOf } from '../syntax/tree';
import { addressOf, type Output, STATE } from './Output';
import type { ExpressionRewriter, Pointers } from './Pointers';

type Call = ExpressionOf<'call'>;

interface Rewriting {
  readonly output: Output;
  readonly pointers: Pointers;
  readonly values: ExpressionRewriter;
}

const RETURNS_VOID = /^(vstore|write_image|atomic_(store|init|flag_clear))/;
/** These take a pointer, but make no access that could be out of bounds. */
const NEEDS_NO_CHECK = /^(printf|prefetch|wait_group_events)$/;
/** A cap for element counts. No array is this long, and this many elements cannot overflow a size in bytes. */
const MAX_ELEMENTS = '0x10000000000UL';

function verbOf({ reads, writes }: PointerUse): 'read' | 'wrote' | 'updated' {
  if (!writes) return 'read';
  return reads ? 'updated' : 'wrote';
}

/**
 * Code that evaluates the first `count` arguments into variables, once each and in order. `names` has the code for each
 * argument's value, and `bounds` the name of each pointer's bounds.
 */
function evaluateArguments({ output, pointers, values }: Rewriting, { items }: Call, count = items.length) {
  const names: string[] = [];
  const bounds: string[] = [];
  const statements = items.slice(0, count).map((item, at) => {
    // An image cannot be copied, and a memory order must stay a constant.
    const isImage = item.type.kind === 'opaque' && item.type.name.startsWith('image');
    if (isImage || (item.kind === 'constant' && !pointeeOf(item.type))) {
      names[at] = output.text(item);
      return '';
    }
    const name = output.newName();
    names[at] = name;
    if (!pointeeOf(item.type)) return `${output.typeOf(item)} ${name} = (${values.value(item)});`;
    const pointer = pointers.of(item);
    bounds[at] = output.newName();
    return `${output.typeOf(item)} ${name} = (${pointer.code}); ulong2 ${bounds[at]} = ${pointer.bounds};`;
  });
  return { names, bounds, statements: statements.join(' ') };
}

/** Code that runs `statements`, and then makes the call only if all `checks` pass. */
function guardedCall({ output }: Rewriting, call: Call, statements: string, names: string[], checks: string[]): string {
  const ifInBounds = `if (${checks.join(' && ')}) `;
  const code = `${call.name}(${names.join(', ')});`;
  if (RETURNS_VOID.test(call.name)) return `({ ${statements} ${ifInBounds}${code} })`;
  const result = output.newName();
  return `({ ${statements} ${output.typeOf(call)} ${result} = 0; ${ifInBounds}${result} = ${code} ${result}; })`;
}

/** For a function that accesses a fixed number of elements, such as `vload4` or an atomic. */
function fixedAccess(rewriting: Rewriting, call: Call, uses: readonly PointerUse[]): string {
  const { names, bounds, statements } = evaluateArguments(rewriting, call);
  const checks = uses.map((use) => {
    const { argument, index, count, stride } = use;
    const size = call.name.includes('_half') ? '2' : `sizeof(*${names[argument]})`;
    const start = addressOf(names[argument]!, pointeeOf(call.items[argument]!.type)!);
    const address = index === undefined ? start : `${start} + (ulong)(size_t)${names[index]} * ${stride} * ${size}`;
    const site = rewriting.output.addSite(call, verbOf(use));
    return `easycl__check(${STATE}, ${site}, ${bounds[argument]}, ${address}, ${count} * ${size})`;
  });
  return guardedCall(rewriting, call, statements, names, checks);
}

/**
 * Every work-item of the group must call `async_work_group_copy`, so a bad copy is not skipped, but given a count of 0.
 */
function asyncCopy(rewriting: Rewriting, call: Call, uses: readonly PointerUse[]): string {
  const { output, values } = rewriting;
  const { names, bounds, statements } = evaluateArguments(rewriting, call, call.items.length - 1);
  // The generated code calls no built-in such as `min`, since a user's variable could shadow it.
  const [count, stride] = [names[2]!, names[3]].map((name) => name && `(ulong)(size_t)${name}`);
  const checks = uses.toReversed().map((use) => {
    const [name, pointee] = [names[use.argument]!, pointeeOf(call.items[use.argument]!.type)!];
    const step = (pointee.space === 'global' ? stride : undefined) ?? '1';
    const elements = `(${step} && ${count} - 1 > ${MAX_ELEMENTS} / ${step} ? ${MAX_ELEMENTS} : (${count} - 1) * ${step} + 1)`;
    const site = output.addSite(call, verbOf(use));
    return `easycl__check(${STATE}, ${site}, ${bounds[use.argument]}, ${addressOf(name, pointee)}, ${elements} * sizeof(*${name}))`;
  });
  const safeCount = `${names[2]} == 0 || (${checks.join(' && ')}) ? ${names[2]} : 0`;
  const all = [...names.with(2, safeCount), values.value(call.items.at(-1)!)];
  return `({ ${statements} ${call.name}(${all.join(', ')}); })`;
}

/**
 * Checks an image access. Undefined for a read through a sampler, since the sampler defines what lies outside the
 * image.
 */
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
  const site = rewriting.output.addSite(call, writes ? 'wrote' : 'read', rank);
  const check = `easycl__check_pixel(${STATE}, ${site}, (int4)(${at}), (int4)(${extents.join(', ')}, 1))`;
  return guardedCall(rewriting, call, statements, names, [check]);
}

/** The code for a checked call of a built-in function. Undefined if the call needs no check of its own. */
export function checkBuiltInCall(rewriting: Rewriting, call: Call): string | undefined {
  const { name, items } = call;
  if (/^(read|write)_image/.test(name)) return pixelAccess(rewriting, call);
  const isPointer = items.map(({ type }) => pointeeOf(type) !== undefined);
  if (NEEDS_NO_CHECK.test(name) || !isPointer.includes(true)) return undefined;
  const uses = pointerUsesOf(name, items.length);
  if (!uses?.every(({ argument }) => isPointer[argument]))
    return rewriting.output.refuse(call, `gives a pointer to ${name}`);
  return name.startsWith('async_') ? asyncCopy(rewriting, call, uses) : fixedAccess(rewriting, call, uses);
}
