import { inspect } from 'node:util';

const MOST_VALUES = 8;
const MOST_CHARACTERS = 80;

/** The start of an array, on one short line. */
export function firstValues(
  array: ArrayLike<unknown> | { readonly length: number; get(index: number): unknown },
): string {
  const texts: string[] = [];
  while (texts.length < Math.min(array.length, MOST_VALUES)) {
    const value = 'get' in array ? array.get(texts.length) : array[texts.length];
    const text = inspect(value, { breakLength: Infinity, compact: true, maxArrayLength: 4 });
    if (texts.length > 0 && [...texts, text].join(', ').length > MOST_CHARACTERS) break;
    texts.push(text.length > MOST_CHARACTERS ? `${text.slice(0, MOST_CHARACTERS)}...` : text);
  }
  return `[${[...texts, ...(texts.length < array.length ? ['...'] : [])].join(', ')}]`;
}
