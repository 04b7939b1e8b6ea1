import type { Layout } from './composites';
import { NUMERIC_TYPES, type Scalar, type ScalarName } from './types';

/** A struct's field, at any depth, whose numbers all have one type: a scalar, a vector, or an array of either. */
export interface FieldRun {
  /** Such as `bodies[2].position`. */
  readonly path: string;
  readonly offset: number;
  readonly bytes: number;
  readonly scalar: ScalarName;
  readonly typeName: string;
}

/** The fields of `layout` that overlap the bytes from `start` up to `end`. `layout` itself starts at `offset`. */
function* runsBetween(layout: Layout, path: string, offset: number, start: number, end: number): Generator<FieldRun> {
  if (offset >= end || offset + layout.size <= start) return;
  let element = layout;
  while (element.kind === 'array') element = element.element;
  if (element.kind === 'numeric') {
    yield {
      path,
      offset,
      bytes: layout.size,
      scalar: element.type.scalar.name,
      typeName: element.isBool ? 'bool' : element.type.name,
    };
  } else if (layout.kind === 'array') {
    const { size } = layout.element;
    const firstIndex = Math.max(0, Math.floor((start - offset) / size));
    for (let index = firstIndex; index < layout.length && offset + index * size < end; index++)
      yield* runsBetween(layout.element, `${path}[${index}]`, offset + index * size, start, end);
  } else if (layout.kind === 'struct') {
    for (const member of layout.members)
      yield* runsBetween(
        member.layout,
        path ? `${path}.${member.name}` : member.name,
        offset + member.offset,
        start,
        end,
      );
  }
}

/**
 * Whether two overlapping fields have compatible types. Integers may differ in sign. An array of bytes matches
 * anything, because that is how padding is usually declared.
 */
function areCompatible(a: FieldRun, b: FieldRun): boolean {
  const [x, y] = [a, b].map(({ scalar }) => NUMERIC_TYPES.get(scalar)!.scalar) as [Scalar, Scalar];
  if ((x.size === 1 && a.bytes > 1) || (y.size === 1 && b.bytes > 1)) return true;
  const isSameKind = (x.kind === 'float') === (y.kind === 'float') || x.name === 'half' || y.name === 'half';
  return x.size === y.size && isSameKind && (a.offset - b.offset) % x.size === 0;
}

/**
 * Compares a kernel's struct `fields` with the host's `layout`. Returns the first field that the host has at another
 * offset or as another type, together with the host's field; undefined if all match.
 */
export function firstMismatch(
  fields: readonly FieldRun[],
  layout: Layout,
): [wanted: FieldRun, given: FieldRun] | undefined {
  const byPath = new Map<string, FieldRun>();
  for (const run of runsBetween(layout, '', 0, 0, layout.size)) {
    byPath.set(run.path, run);
    // Bounds the work for a layout with a huge array of structs.
    if (byPath.size > fields.length * 16) break;
  }
  for (const wanted of fields) {
    const sameName = byPath.get(wanted.path);
    // Padding fields are exempt, because the two sides often name and place them differently.
    if (sameName && sameName.offset !== wanted.offset && !/(^|\.)_*(pad|unused|reserved)/i.test(wanted.path))
      return [wanted, sameName];
    for (const given of runsBetween(layout, '', 0, wanted.offset, wanted.offset + wanted.bytes)) {
      if (!areCompatible(wanted, given)) return [wanted, given];
    }
  }
  return undefined;
}
