// This folder finds the fastest variant of a kernel that gives the right result. space.ts lists the variants, and
// search.ts times them in the order that strategies.ts chooses, comparing each one's outputs with the `Reference`.
// `StoredResult` keeps the outcome in the cache. The work is written as generators (`Steps`), so that `tune` and
// `tune.async` share one implementation.

import type { AnyKernel, CLKernel } from '../easycl/CLProgram';
import { checkEasyCL, type EasyCL } from '../easycl/EasyCL';
import { checkSignal, onAbort } from '../errors/abort';
import { checkCount, checkOptions, checkString, invalid } from '../errors/checks';
import { awaitSteps, runSteps, type Steps } from '../opencl/slowCalls';
import type { DefineValue } from '../source/preprocess/options';
import { snapshotAll } from './data';
import { withTableInspector } from './printResult';
import { Reference } from './Reference';
import { search } from './search';
import { variantsOf } from './space';
import { StoredResult } from './StoredResult';
import { STRATEGIES } from './strategies';
import { subjectOf } from './subject';
import type { Choices, KernelOf, LocalSize, TuneOptions, TuneResult, Variant } from './types';

const OPTION_NAMES =
  'kernel file source options values defines local constraint launch outputs reference restore tolerance repeats budget key force strategy onProgress signal';

function checkTuneCall(cl: EasyCL, options: TuneOptions): void {
  checkEasyCL('tune', cl).context.assertOpen();
  checkOptions('tune', options, OPTION_NAMES.split(' '));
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

function* tuneSteps(cl: EasyCL, options: TuneOptions): Steps<TuneResult> {
  const subject = subjectOf(cl, options);
  const variants = variantsOf(options);
  let reference: Reference | undefined;
  // Lazy, because a stored result may not need it. A reference function may write to the outputs, so they are restored.
  const getReference = (): Reference => {
    if (reference) return reference;
    const restore = typeof options.reference === 'function' ? snapshotAll(options) : undefined;
    try {
      reference = new Reference(options);
      return reference;
    } finally {
      restore?.();
    }
  };
  const cache = new StoredResult(cl, subject, variants, options, getReference);
  const stored = options.force ? undefined : yield* cache.load();
  options.signal?.throwIfAborted();
  const searched = yield* search(cl, subject, variants, options, getReference, stored);
  const fromCache = searched === stored;
  const table = searched.table.map((trial) => ({ ...trial, variant: variants[trial.variant]! }));
  const best = table[0]!.variant;
  // Build the winner first, so that `save`, which needs it too, finds it in the cache.
  const kernel = yield* subject.keep(best);
  try {
    if (!fromCache) yield* cache.save(searched);
  } catch (error) {
    if (kernel !== options.kernel) kernel.dispose();
    throw error;
  }
  return withTableInspector({ kernel, best, table, fromCache });
}

/**
 * Times variants of a kernel (template values, macros and local sizes), and returns the fastest one whose outputs match
 * the reference. The result is stored in the cache, so a later call or process needs no search. The outputs are left as
 * they were. `tune.async` does the same without blocking.
 *
 * @throws `EasyCLError`: `TUNING_FAILED` if no variant that was tried gives the reference's result, and `INVALID_VALUE`
 * if the outputs match the reference before any run.
 *
 * @example
 * ```ts
 * const { kernel, best } = tune(cl, {
 *   file: 'square.cl',
 *   kernel: 'square',
 *   local: [16, 64, 256],
 *   launch: (kernel, { local }) => kernel.in(x).out(y).run1d(x.length, local),
 *   outputs: [y],
 *   reference: [x.map((value) => value * value)],
 * });
 * kernel.in(x).out(y).run1d(x.length, best.local);
 * ```
 */
export function tune<
  const V extends Choices<unknown>,
  const D extends Choices<DefineValue>,
  const L extends LocalSize | undefined = undefined,
  K extends string | AnyKernel = string | CLKernel,
>(cl: EasyCL, options: TuneOptions<V, D, L, K>): TuneResult<Variant<V, D, L>, KernelOf<K>>;
export function tune(cl: EasyCL, options: TuneOptions): TuneResult {
  checkTuneCall(cl, options);
  return runSteps(tuneSteps(cl, options));
}

/** The latest asynchronous search on each EasyCL. They run one at a time, or each would time the other's kernels. */
const lastSearch = new WeakMap<EasyCL, Promise<void>>();

/** The asynchronous form of `tune`. */
export namespace tune {
  /**
   * Like `tune`, with the event loop free during builds and runs. Leave `outputs` and `restore` alone until the promise
   * settles. Other kernels that run on `cl` meanwhile count towards the variant being timed.
   */
  export function async<
    const V extends Choices<unknown>,
    const D extends Choices<DefineValue>,
    const L extends LocalSize | undefined = undefined,
    K extends string | AnyKernel = string | CLKernel,
  >(cl: EasyCL, options: TuneOptions<V, D, L, K>): Promise<TuneResult<Variant<V, D, L>, KernelOf<K>>>;
  export async function async(cl: EasyCL, options: TuneOptions): Promise<TuneResult> {
    checkTuneCall(cl, options);
    const { signal } = options;
    const earlier = lastSearch.get(cl) ?? Promise.resolve();
    // Wait for the earlier search to end, or for the signal to abort this one.
    const result = new Promise<void>((resolve) => {
      const stopListening = signal && onAbort(signal, resolve);
      void earlier.then(resolve).finally(stopListening);
    }).then(() => {
      signal?.throwIfAborted();
      return awaitSteps(tuneSteps(cl, options));
    });
    lastSearch.set(
      cl,
      Promise.allSettled([earlier, result]).then(() => undefined),
    );
    return result;
  }
}
