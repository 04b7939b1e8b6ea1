import type { Padding } from '../../source/text/files';
import type { KernelSummary } from './description';
import type { ProgramDescription } from './Executable';

/**
 * The description of an inline kernel that has moved in its script, from `description.padding` to `padding`. Every
 * mention of a line of the script is shifted. Mentions of headers and of interpolated text stay as they are.
 */
export function movedDescription(description: ProgramDescription, padding: Padding): ProgramDescription {
  const old = description.padding!;
  const script = description.name.replace(/[^\w]/g, '\\$&');
  // `a.js:3`, `a.js:3:7` or `"a.js", line 3`. The text that follows a multi-line interpolation is called `a.js (2)`.
  const mention = new RegExp(`(?<=^|[\\s="])(${script}(?: \\(\\d+\\))?(?::|", line ))(\\d+)(?::(\\d+))?`, 'g');

  const shift = (text: string): string =>
    text.replace(mention, (_, file: string, line: string, column: string | undefined) => {
      const place = `${file}${Number(line) + padding.lines - old.lines}`;
      if (column === undefined) return place;
      const isIndented = Number(line) === old.lines + 1 && Number(column) > old.columns;
      return `${place}:${isIndented ? Number(column) + padding.columns - old.columns : column}`;
    });
  const shiftPlace = <T extends { readonly place: string }>(item: T): T => ({ ...item, place: shift(item.place) });

  // `assumptions` needs no shift: it exists only under `easycl check`, where each position has its own cache key.
  const shiftSummary = (summary: KernelSummary): KernelSummary => {
    const { seesGroups, seesSize, seesPieces, indexes, uninitialized } = summary;
    return {
      ...summary,
      seesGroups: seesGroups && shift(seesGroups),
      seesSize: seesSize && shift(seesSize),
      seesPieces: seesPieces?.map(shift),
      indexes: indexes && { ...indexes, accesses: indexes.accesses.map(shiftPlace) },
      uninitialized: uninitialized && shiftPlace(uninitialized),
    };
  };

  return {
    ...description,
    padding,
    buildLog: shift(description.buildLog),
    kernels: description.kernels.map((kernel) => ({ ...kernel, summary: shiftSummary(kernel.summary) })),
  };
}
