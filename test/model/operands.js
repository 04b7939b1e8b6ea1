import { range } from '../support/helpers.js';
import { newCells, valuesOf } from './Model.js';

/** An operand is `{ name, value, cells }`: what easycl is given, and its model. A buffer has a `kind`; a nested array, `rows`. */

const BUFFER_LENGTH = 256;

const cellsFrom = (length, first) => newCells(length, (i) => first + i);
const typed = (name, cells) => ({ name, cells, value: Int32Array.from(valuesOf(cells)) });
const plain = (name, cells) => ({ name, cells, value: valuesOf(cells) });

export const partOf = ({ name, value, cells }, start, end) => ({
  name: `${name}.subarray(${start}, ${end})`,
  value: value.subarray(start, end),
  cells: cells.slice(start, end),
});

function nested(name, rows) {
  const value = rows.map((row) => row.value);
  return { name, rows, value, cells: rows.flatMap((row) => row.cells) };
}

export function newHostArrays() {
  const shared = typed('shared', cellsFrom(64, 100));
  const plainRows = range(8, (row) => plain(`plainRows[${row}]`, cellsFrom(4, 200 + 4 * row)));
  const typedRows = range(8, (row) => typed(`typedRows[${row}]`, cellsFrom(4, 300 + 4 * row)));
  return [
    typed('typed', cellsFrom(32, 400)),
    plain('plain', cellsFrom(32, 500)),
    plain('otherPlain', cellsFrom(32, 600)),
    shared,
    partOf(shared, 0, 32),
    partOf(shared, 32, 64),
    // Not aligned for int4, so it cannot be used in place.
    partOf(shared, 17, 49),
    nested('plainRows', plainRows),
    nested('plainRows.toReversed()', plainRows.toReversed()),
    nested('typedRows', typedRows),
    nested('mixedRows', [...typedRows.slice(4), ...plainRows.slice(4)]),
    nested(
      'rowsOfShared',
      range(8, (row) => partOf(shared, 8 * row, 8 * row + 4)),
    ),
    plainRows[0],
    typedRows[0],
  ];
}

/** Two of each class, so that they can be swapped. Sub-buffers keep their parent's `root`. */
export function newBuffers(cl) {
  return range(2).flatMap((n) => {
    const host = typed(`wrapper${n}.host`, cellsFrom(BUFFER_LENGTH, 1000 * n));
    const copy = () => cellsFrom(BUFFER_LENGTH, 1000 * n);
    const zeros = () => newCells(BUFFER_LENGTH, () => 0);
    return [
      { kind: 'array', value: n ? cl.array(host.value) : cl.arrayInt(BUFFER_LENGTH), cells: n ? copy() : zeros() },
      { kind: 'wrapper', value: cl.wrap(host.value).copyToDevice(), cells: copy(), host },
      { kind: 'buffer', value: cl.buffer(Int32Array, BUFFER_LENGTH), cells: zeros() },
    ].map((buffer) => ({ ...buffer, name: buffer.kind + n, root: buffer.cells }));
  });
}

/** A small buffer of any class, which the world does not keep. */
export function newTemporary(world) {
  const kind = world.pick(['array', 'wrapper', 'buffer']);
  const cells = kind === 'array' ? cellsFrom(8, 700) : newCells(8, () => 0);
  const host = Int32Array.from(valuesOf(cells));
  const value =
    kind === 'buffer'
      ? world.call(world.cl, 'buffer', Int32Array, 8)
      : world.call(world.cl, kind === 'array' ? 'array' : 'wrap', host);
  const name = world.keep(value, 'temporary');
  if (kind === 'wrapper') world.call(value, 'createOnDevice');
  return { kind, name, value, cells, root: cells };
}
