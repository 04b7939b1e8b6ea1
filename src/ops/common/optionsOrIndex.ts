import { isCount } from '../../errors/checks';

/** An operation's options, or the index that `arrays.map(sum.bind(null, cl))` passes in their place, which is ignored. */
export type OptionsOrIndex<Options> = Options | number;

/** @internal Any other number is left for the check of the options to refuse. */
export function withoutIndex<Options extends object>(given: OptionsOrIndex<Options>): Options {
  return (isCount(given) ? {} : given) as Options;
}
