/** The key of the method that says how `console.log` shows an object. */
export const INSPECT = Symbol.for('nodejs.util.inspect.custom');

/** `Kind detail, detail`, without the details that are false or undefined. */
export function shown(kind: string, ...details: (string | false | undefined)[]): string {
  return `${kind} { ${details.filter(Boolean).join(', ')} }`;
}

export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

/** The first few of `names`. */
export const listed = (names: readonly string[]): string =>
  [...names.slice(0, 6), ...(names.length > 6 ? ['...'] : [])].join(' ');
