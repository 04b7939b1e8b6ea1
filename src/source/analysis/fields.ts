// Flattens a struct into its numeric fields, so that a host struct's layout can be compared with the kernel's. A "run"
// is one scalar or vector field, or one array of them.

import type { FieldRun } from '../../layout/fields';
import { type CType, innermost, sizeOf } from '../syntax/CType';

/** A struct with more runs than this is compared by its size alone. */
const MAX_RUNS = 1024;
/** Unions produce no runs, so the number of members visited needs a limit of its own. */
const MAX_VISITS = 8 * MAX_RUNS;

/** Also yields undefined for each member visited, so that the caller can limit the work. */
function* runsIn(type: CType, path: string, offset: number): Generator<FieldRun | undefined> {
  yield undefined;
  const element = innermost(type);
  const bytes = sizeOf(type)!;
  if (element.kind === 'numeric') {
    const { name, scalar } = element.numeric;
    yield { path, offset, bytes, scalar: scalar.name, typeName: element.isBool ? 'bool' : name };
  } else if (type.kind === 'array') {
    const each = sizeOf(type.of)!;
    for (let index = 0; index < type.length!; index++)
      yield* runsIn(type.of, `${path}[${index}]`, offset + index * each);
  } else if (type.kind === 'composite' && !type.composite.isUnion) {
    for (const { name, type: inner, offset: at } of type.composite.fields) {
      yield* runsIn(inner, [path, name].filter(Boolean).join('.'), offset + at!);
    }
  }
}

/**
 * A struct's fields, flattened to scalars and vectors. A union gives none, since the host may mean any of its members.
 * Undefined for other types, and for a struct whose layout is unknown or too large.
 */
export function fieldsOf(type: CType): FieldRun[] | undefined {
  if (type.kind !== 'composite' || sizeOf(type) === undefined) return undefined;
  const runs: FieldRun[] = [];
  let visits = 0;
  for (const run of runsIn(type, '', 0)) {
    visits++;
    if (run) runs.push(run);
    if (visits > MAX_VISITS || runs.length > MAX_RUNS) return undefined;
  }
  return runs;
}

/** Whether `type` may have padding bytes, which an assignment need not write. A 3-lane vector has them too. */
export function hasPadding(type: CType): boolean {
  const element = innermost(type);
  if (element.kind === 'numeric') return element.numeric.width === 3;
  const runs = fieldsOf(element);
  if (!runs || runs.some(({ typeName }) => /[a-z]3$/.test(typeName))) return true;
  return runs.reduce((sum, { bytes }) => sum + bytes, 0) !== sizeOf(element);
}
