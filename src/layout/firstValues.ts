import { inspect } from 'node:util';

const MAX_VALUES = 8;
const MAX_CHARACTERS = 80;

/** Formats the first few values of an array on one short line, for `console.log`. */
export function firstValues(
  array: ArrayLike<unknown> | { readonly length: number; get(index: number): unknown },
): string {
  const texts: string[] = [];
  while (texts.length < Math.min(array.length, MAX_VALUES)) {
    const value = 'get' in array ? array.get(texts.length) : array[texts.length];
    const text = inspect(value, { breakLength: Infinity, compact: true, maxArrayLength: 4 });
    if (texts.length > 0 && [...texts, text].join(', ').length > MAX_CHARACTERS) break;
    texts.push(text.length > MAX_CHARACTERS ? `${text.slice(0, MAX_CHARACTERS)}...` : text);
  }
  return `[${[...texts, ...(texts.length < array.length ? ['...'] : [])].join(', ')}]`;
}
