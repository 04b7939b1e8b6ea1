import type { FieldRun } from '../../layout/fields';
import { type CType, innermost, sizeOf } from '../syntax/CType';

/** Past this many runs, a struct is compared by its size alone. */
const MAX_RUNS = 1024;
/** Unions give no runs, so the members that are visited need a limit of their own. */
const MAX_VISITS = 8 * MAX_RUNS;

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

/** A struct's fields, down to numbers. A union has none, since any layout may be meant. */
export function fieldsOf(type: CType): FieldRun[] | undefined {
  if (type.kind !== 'composite' || sizeOf(type) === undefined) return undefined;
  const runs: FieldRun[] = [];
  let visits = 0;
  for (const run of runsIn(type, '', 0))
    if (++visits > MAX_VISITS || (run && runs.push(run) > MAX_RUNS)) return undefined;
  return runs;
}

/** Whether some bytes of `type` may belong to no number, so that an assignment need not store them. */
export function hasPadding(type: CType): boolean {
  const element = innermost(type);
  if (element.kind === 'numeric') return element.numeric.width === 3;
  const runs = fieldsOf(element);
  if (!runs || runs.some(({ typeName }) => /[a-z]3$/.test(typeName))) return true;
  return runs.reduce((sum, { bytes }) => sum + bytes, 0) !== sizeOf(element);
}
