import { isCount } from '../../errors/checks';

/**
 * An operation's options. An index is accepted in their place and ignored, so that `arrays.map(sum.bind(null, cl))`
 * works.
 */
export type OptionsOrIndex<Options> = Options | number;

/**
 * @internal Replaces an index with empty options. Any other number passes through, and the check of the options refuses
 * it.
 */
export function withoutIndex<Options extends object>(given: OptionsOrIndex<Options>): Options {
  return (isCount(given) ? {} : given) as Options;
}
