/** The key of the method that says how `console.log` shows an object. */
export const INSPECT = Symbol.for('nodejs.util.inspect.custom');

/**
 * Formats an object for `console.log` as `Kind { detail, detail }`, leaving out details that are false or undefined.
 */
export function formatInspect(kind: string, ...details: (string | false | undefined)[]): string {
  return `${kind} { ${details.filter(Boolean).join(', ')} }`;
}

/** A count with its noun: `1 key`, `2 keys`. */
export const pluralize = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

/** The first six of `names` with spaces between them, and `...` if there are more. */
export const abbreviatedList = (names: readonly string[]): string =>
  [...names.slice(0, 6), ...(names.length > 6 ? ['...'] : [])].join(' ');
