import type { Layout } from './composites';
import { NUMERIC_TYPES, type Scalar, type ScalarName } from './types';

/** A field of a struct that is made of numbers of one type: a scalar, a vector, or an array of either. */
export interface FieldRun {
  /** Such as `bodies[2].position`. */
  readonly path: string;
  readonly offset: number;
  readonly bytes: number;
  readonly scalar: ScalarName;
  readonly typeName: string;
}

/** The runs of `layout` that overlap the bytes from `start` up to `end`. */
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
    for (
      let index = Math.max(0, Math.floor((start - offset) / size));
      index < layout.length && offset + index * size < end;
      index++
    )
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

/** Integers may differ in sign, as in arrays. An array of bytes stands for anything, since that is how padding is written. */
function agree(a: FieldRun, b: FieldRun): boolean {
  const [x, y] = [a, b].map(({ scalar }) => NUMERIC_TYPES.get(scalar)!.scalar) as [Scalar, Scalar];
  if ((x.size === 1 && a.bytes > 1) || (y.size === 1 && b.bytes > 1)) return true;
  const isSameKind = (x.kind === 'float') === (y.kind === 'float') || x.name === 'half' || y.name === 'half';
  return x.size === y.size && isSameKind && (a.offset - b.offset) % x.size === 0;
}

/** The first of a kernel's `fields` that `layout` has elsewhere or as another type, and what it has instead. */
export function firstMisfit(
  fields: readonly FieldRun[],
  layout: Layout,
): [wanted: FieldRun, given: FieldRun] | undefined {
  const byPath = new Map<string, FieldRun>();
  for (const run of runsBetween(layout, '', 0, 0, layout.size))
    if (byPath.set(run.path, run).size > fields.length * 16) break;
  for (const wanted of fields) {
    const namesake = byPath.get(wanted.path);
    // Padding is often named, and placed, differently on the two sides.
    if (namesake && namesake.offset !== wanted.offset && !/(^|\.)_*(pad|unused|reserved)/i.test(wanted.path))
      return [wanted, namesake];
    for (const given of runsBetween(layout, '', 0, wanted.offset, wanted.offset + wanted.bytes)) {
      if (!agree(wanted, given)) return [wanted, given];
    }
  }
  return undefined;
}
