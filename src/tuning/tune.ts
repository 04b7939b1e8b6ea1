import type { AnyKernel, CLKernel } from '../easycl/CLProgram';
import { checkEasyCL, type EasyCL } from '../easycl/EasyCL';
import { checkSignal, onAbort } from '../errors/abort';
import { checkCount, checkOptions, checkString, invalid } from '../errors/checks';
import { awaitSteps, runSteps, type Steps } from '../opencl/slowCalls';
import type { DefineValue } from '../source/preprocess/options';
import { saveAll } from './data';
import { printable } from './printResult';
import { Reference } from './Reference';
import { search } from './search';
import { variantsOf } from './space';
import { StoredResult } from './StoredResult';
import { STRATEGIES } from './strategies';
import { subjectOf } from './subject';
import type { Choices, KernelOf, LocalSize, TuneOptions, TuneResult, Variant } from './types';

const KEYS =
  'kernel file source options values defines local constraint launch outputs reference restore tolerance repeats budget key force strategy onProgress signal';

function checkTuneCall(cl: EasyCL, options: TuneOptions): void {
  checkEasyCL('tune', cl).context.assertOpen();
  checkOptions('tune', options, KEYS.split(' '));
  const { launch, constraint, outputs, restore = [], tolerance = 0, repeats = 1, budget = {}, key = '' } = options;
  if (typeof launch !== 'function') throw invalid('tune: launch', 'a function that runs the kernel', launch);
  const { onProgress, strategy = 'exhaustive' } = options;
  for (const [name, value] of Object.entries({ constraint, onProgress })) {
    if (value !== undefined && typeof value !== 'function') throw invalid(`tune: ${name}`, 'a function', value);
  }
  if (!Object.hasOwn(STRATEGIES, strategy)) throw invalid('tune: strategy', "'exhaustive' or 'descent'", strategy);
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
  checkSignal('tune', options.signal);
}

function* tuning(cl: EasyCL, options: TuneOptions): Steps<TuneResult> {
  const [subject, variants] = [subjectOf(cl, options), variantsOf(options)];
  let reference: Reference | undefined;
  const referenceOf = (): Reference => {
    if (reference) return reference;
    const restore = typeof options.reference === 'function' ? saveAll(options) : undefined;
    try {
      return (reference = new Reference(options));
    } finally {
      restore?.();
    }
  };
  const place = new StoredResult(cl, subject, variants, options, referenceOf);
  const stored = options.force ? undefined : yield* place.load();
  options.signal?.throwIfAborted();
  const searched = yield* search(cl, subject, variants, options, referenceOf, stored);
  const fromCache = searched === stored;
  const table = searched.table.map((trial) => ({ ...trial, variant: variants[trial.variant]! }));
  const best = table[0]!.variant;
  // Kept first, so that saving finds it built.
  const kernel = yield* subject.keep(best);
  try {
    if (!fromCache) yield* place.save(searched);
  } catch (error) {
    if (kernel !== options.kernel) kernel.dispose();
    throw error;
  }
  return printable({ kernel, best, table, fromCache });
}

/** Finds the fastest variant that gives the right result, and stores the answer for the next process. */
export function tune<
  const V extends Choices<unknown>,
  const D extends Choices<DefineValue>,
  const L extends LocalSize | undefined = undefined,
  K extends string | AnyKernel = string | CLKernel,
>(cl: EasyCL, options: TuneOptions<V, D, L, K>): TuneResult<Variant<V, D, L>, KernelOf<K>>;
export function tune(cl: EasyCL, options: TuneOptions): TuneResult {
  checkTuneCall(cl, options);
  return runSteps(tuning(cl, options));
}

/** Searches on one EasyCL take turns, since each would time the other's kernels. */
const lastSearch = new WeakMap<EasyCL, Promise<void>>();

/** `tune`, with the event loop free during builds and runs. */
function tuneAsync<
  const V extends Choices<unknown>,
  const D extends Choices<DefineValue>,
  const L extends LocalSize | undefined = undefined,
  K extends string | AnyKernel = string | CLKernel,
>(cl: EasyCL, options: TuneOptions<V, D, L, K>): Promise<TuneResult<Variant<V, D, L>, KernelOf<K>>>;
async function tuneAsync(cl: EasyCL, options: TuneOptions): Promise<TuneResult> {
  checkTuneCall(cl, options);
  const { signal } = options;
  const earlier = lastSearch.get(cl) ?? Promise.resolve();
  const result = new Promise<void>((resolve) => {
    const stopListening = signal && onAbort(signal, resolve);
    void earlier.then(resolve).finally(stopListening);
  }).then(() => {
    signal?.throwIfAborted();
    return awaitSteps(tuning(cl, options));
  });
  lastSearch.set(
    cl,
    Promise.allSettled([earlier, result]).then(() => undefined),
  );
  return result;
}
tune.async = tuneAsync;
