import { checkRecord, describe } from '../errors/checks';
import { Mismatch } from '../errors/Mismatch';
import { roundUp } from './arithmetic';
import { readNumeric, writeList, writeNumeric } from './scalars';
import { NUMERIC_TYPES, type NumericType } from './types';

/** The memory layout of an OpenCL C type. Sizes, alignments and offsets are in bytes. */
export type Layout = { readonly size: number; readonly alignment: number } & (
  | { readonly kind: 'numeric'; readonly type: NumericType; readonly isBool?: true }
  | { readonly kind: 'array'; readonly element: Layout; readonly length: number }
  | { readonly kind: 'struct'; readonly members: readonly Member[]; readonly packed: boolean }
);

export interface Member {
  readonly name: string;
  readonly offset: number;
  readonly layout: Layout;
}

export function numericLayout(type: NumericType): Layout {
  return { kind: 'numeric', type, size: type.size, alignment: type.size };
}

/** A `bool` is one byte that is 0 or 1. */
export const BOOL_LAYOUT: Layout = {
  kind: 'numeric',
  type: NUMERIC_TYPES.get('uchar')!,
  size: 1,
  alignment: 1,
  isBool: true,
};

export function arrayLayout(element: Layout, length: number): Layout {
  return { kind: 'array', element, length, size: element.size * length, alignment: element.alignment };
}

export function structLayout(fields: readonly [string, Layout][], packed: boolean): Layout & { kind: 'struct' } {
  let end = 0;
  let alignment = 1;
  const members = fields.map(([name, layout]) => {
    const fieldAlignment = packed ? 1 : layout.alignment;
    const offset = roundUp(fieldAlignment, end);
    end = offset + layout.size;
    alignment = Math.max(alignment, fieldAlignment);
    return { name, offset, layout };
  });
  return { kind: 'struct', members, packed, size: roundUp(alignment, end), alignment };
}

/** The C declaration of `name` with this layout, without the semicolon. */
export function declare(layout: Layout, name: string, indent = ''): string {
  if (layout.kind === 'numeric') return `${layout.isBool ? 'bool' : layout.type.name} ${name}`;
  if (layout.kind === 'array') return declare(layout.element, `${name}[${layout.length}]`, indent);
  const inner = `${indent}  `;
  const members = layout.members.map((member) => `${inner}${declare(member.layout, member.name, inner)};\n`);
  return `struct ${layout.packed ? '__attribute__((packed)) ' : ''}{\n${members.join('')}${indent}} ${name}`;
}

export function writeValue(target: DataView, offset: number, layout: Layout, value: unknown): void {
  if (layout.kind === 'numeric' && layout.isBool && typeof value !== 'boolean' && value !== 0 && value !== 1)
    throw new Mismatch('ARGUMENT_TYPE', describe(value), 'Pass true or false.');
  if (layout.kind === 'numeric') return writeNumeric(target, offset, layout.type, value);
  if (layout.kind === 'array') {
    const { element, length } = layout;
    return writeList(value, length, (item, index) => writeValue(target, offset + index * element.size, element, item));
  }
  const { members } = layout;
  const advice = (): string => `Pass an object with ${members.map(({ name }) => name).join(', ')}.`;
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    throw new Mismatch('ARGUMENT_TYPE', describe(value), advice());
  }
  const fields = checkRecord('A struct', value);
  const unknownField = Object.keys(fields).find((key) => !members.some(({ name }) => name === key));
  if (unknownField !== undefined) throw new Mismatch('ARGUMENT_TYPE', `the unknown field "${unknownField}"`, advice());
  for (const member of members) {
    try {
      writeValue(target, offset + member.offset, member.layout, fields[member.name]);
    } catch (error) {
      throw Mismatch.within(`.${member.name}`, error);
    }
  }
}

export function readValue(source: DataView, offset: number, layout: Layout): unknown {
  if (layout.kind === 'numeric')
    return layout.isBool ? source.getUint8(offset) !== 0 : readNumeric(source, offset, layout.type);
  if (layout.kind === 'array') {
    const { element, length } = layout;
    return Array.from({ length }, (_, index) => readValue(source, offset + index * element.size, element));
  }
  const fields = layout.members.map((member) => [
    member.name,
    readValue(source, offset + member.offset, member.layout),
  ]);
  return Object.fromEntries(fields);
}
