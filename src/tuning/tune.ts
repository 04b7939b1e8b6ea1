import { checkEasyCL, type EasyCL } from '../easycl/EasyCL';
import { checkCount, checkOptions, checkString, invalid } from '../errors/checks';
import type { DefineValue } from '../source/preprocess/options';
import { search } from './search';
import { variantsOf } from './space';
import { StoredResult } from './StoredResult';
import { subjectOf } from './subject';
import type { Choices, LocalSize, TuneOptions, TuneResult, Variant } from './types';

const KEYS =
  'kernel file source options values defines local constraint launch outputs reference restore tolerance repeats budget key force';

function checkTuneOptions(options: TuneOptions): void {
  checkOptions('tune', options, KEYS.split(' '));
  const { launch, constraint, outputs, restore = [], tolerance = 0, repeats = 1, budget = {}, key = '' } = options;
  if (typeof launch !== 'function') throw invalid('tune: launch', 'a function that runs the kernel', launch);
  if (constraint !== undefined && typeof constraint !== 'function')
    throw invalid('tune: constraint', 'a function', constraint);
  if (!Array.isArray(outputs) || outputs.length === 0)
    throw invalid('tune: outputs', 'an array of what the launch writes', outputs);
  if (!Array.isArray(restore)) throw invalid('tune: restore', 'an array', restore);
  checkOptions('tune: budget', budget, ['seconds', 'trials']);
  for (const [name, value] of Object.entries({ tolerance, 'budget.seconds': budget.seconds ?? 0 })) {
    if (typeof value !== 'number' || !(value >= 0)) throw invalid(`tune: ${name}`, 'a number, 0 or more', value);
  }
  checkCount('tune: repeats', repeats, 1);
  checkCount('tune: budget.trials', budget.trials ?? 1, 1);
  checkString('tune: key', key);
}

/** Finds the fastest variant that gives the right result, and stores the answer for the next process. */
export function tune<
  const V extends Choices<unknown>,
  const D extends Choices<DefineValue>,
  const L extends LocalSize | undefined = undefined,
>(cl: EasyCL, options: TuneOptions<V, D, L>): TuneResult<Variant<V, D, L>>;
export function tune(cl: EasyCL, options: TuneOptions): TuneResult {
  const { context, builder } = checkEasyCL('tune', cl);
  context.assertOpen();
  checkTuneOptions(options);
  const [subject, variants] = [subjectOf(cl, options), variantsOf(options)];
  const place = new StoredResult(builder, subject, variants, options);
  const stored = options.force ? undefined : place.load();
  const indexed = stored ?? search(context, subject, variants, options);
  const table = indexed.map((trial) => ({ ...trial, variant: variants[trial.variant]! }));
  const best = table[0]!.variant;
  // Kept first, so that saving finds it built.
  const kernel = subject.keep(best);
  if (!stored) place.save(indexed);
  return { kernel, best, table, fromCache: stored !== undefined };
}
