import type { CLKernel } from '../easycl/CLProgram';
import type { EasyCL } from '../easycl/EasyCL';
import { EasyCLError } from '../errors/EasyCLError';
import { pause, type Steps } from '../opencl/slowCalls';
import { formatTime } from '../profiling/text';
import { clearBar, showBar } from '../terminal/progressBar';
import { snapshotAll } from './data';
import { deviceTime } from './deviceTime';
import type { Reference } from './Reference';
import { stringify, spreadOrder } from './space';
import { STRATEGIES } from './strategies';
import type { Subject } from './subject';
import type { IndexedTrial, Trial, TuneOptions, Variant } from './types';

type Outcome = Omit<Trial, 'variant'>;

/** The outcome of a search, which a budget may have cut short. Its fields are stored in the cache. */
export interface SearchResult {
  /** A trial for every variant, the fastest first. */
  readonly table: readonly IndexedTrial[];
  /** How long the search took. Entries that older versions wrote do not have it. */
  readonly seconds?: number;
}

interface TrialRunner {
  /** Runs one variant, checks its outputs after the first and last runs, and takes the median of the timed runs. */
  readonly runTrial: (kernel: CLKernel, variant: Variant) => Steps<Outcome>;
  /** Puts the user's data back as it was. */
  readonly restore: () => void;
  /** Whether the outputs match the reference before any run. */
  readonly outputsAlreadyMatch: boolean;
}

function prepareTrials(cl: EasyCL, options: TuneOptions, getReference: () => Reference): TrialRunner {
  const { launch, repeats = 5 } = options;
  const restore = snapshotAll(options);
  const reference = getReference();
  const outputsAlreadyMatch = reference.firstDifference() === undefined;

  const runTrial = function* (kernel: CLKernel, variant: Variant): Steps<Outcome> {
    const times: number[] = [];
    for (let run = 0; run <= repeats; run++) {
      options.signal?.throwIfAborted();
      restore();
      times.push(yield* deviceTime(cl, () => launch(kernel, variant)));
      const reason = run === 0 || run === repeats ? reference.firstDifference(kernel) : undefined;
      if (reason) return { status: 'wrong', reason };
    }
    // The first run was the warm-up.
    const timed = times.slice(1).sort((a, b) => a - b);
    return { status: 'ok', time: (timed[(repeats - 1) >> 1]! + timed[repeats >> 1]!) / 2 };
  };
  return { runTrial, restore, outputsAlreadyMatch };
}

/**
 * Runs one variant once, and checks its outputs. A pass is 'unproved' if the outputs matched before the run, since a
 * variant that writes nothing would pass too.
 */
export function* recheck(
  cl: EasyCL,
  subject: Subject,
  variant: Variant,
  options: TuneOptions,
  getReference: () => Reference,
): Steps<'right' | 'wrong' | 'unproved'> {
  const { runTrial, restore, outputsAlreadyMatch } = prepareTrials(cl, { ...options, repeats: 0 }, getReference);
  try {
    if ((yield* subject.borrow(variant, (kernel) => runTrial(kernel, variant))).status !== 'ok') return 'wrong';
    return outputsAlreadyMatch ? 'unproved' : 'right';
  } catch (error) {
    options.signal?.throwIfAborted();
    if (error instanceof EasyCLError) return 'wrong';
    throw error;
  } finally {
    restore();
  }
}

/**
 * Tries variants until the strategy ends or the budget is spent. It resumes the search `earlier`, whose trials and time
 * count against the budget. If there is nothing more that it can try, it returns the object `earlier` itself.
 */
export function* search(
  cl: EasyCL,
  subject: Subject,
  variants: readonly Variant[],
  options: TuneOptions,
  getReference: () => Reference,
  earlier?: SearchResult,
): Steps<SearchResult> {
  const { seconds = Infinity, trials = Infinity } = options.budget ?? {};
  const { strategy = 'exhaustive', signal, onProgress } = options;
  const table = earlier?.table.filter(({ status }) => status !== 'skipped') ?? [];
  const earlierTimes = new Map(table.map(({ variant, time }) => [variant, time ?? Infinity]));
  const order = STRATEGIES[strategy](variants);
  // Replays the stored times to the strategy, until it asks for a variant that has not been tried.
  const nextUntried = (time: number): IteratorResult<number, void> => {
    let next = order.next(time);
    while (!next.done && earlierTimes.has(next.value)) next = order.next(earlierTimes.get(next.value)!);
    return next;
  };
  let next = nextUntried(Infinity);
  if (earlier && (next.done || table.length >= trials || (earlier.seconds ?? Number.MAX_VALUE) >= seconds))
    return earlier;

  const { runTrial, restore, outputsAlreadyMatch } = prepareTrials(cl, options, getReference);
  if (outputsAlreadyMatch) {
    if (earlier) return earlier;
    throw new EasyCLError(
      'INVALID_VALUE',
      'tune: the outputs already match the reference, so a variant that writes nothing would pass. Clear them first.',
    );
  }
  const start = performance.now();
  const secondsSpent = (): number => (earlier?.seconds ?? 0) + (performance.now() - start) / 1000;
  const total = Math.min(variants.length, trials);
  let best: Trial | undefined = table[0] && { ...table[0], variant: variants[table[0].variant]! };
  try {
    while (!next.done && (table.length === 0 || (table.length < trials && secondsSpent() < seconds))) {
      const variant = variants[next.value]!;
      const soFar = best ? `, best ${formatTime(best.time!)}` : '';
      showBar(table.length, total, `Tuning ${subject.name}: ${table.length + 1}/${total}${soFar}`);
      let outcome: Outcome;
      try {
        outcome = yield* subject.borrow(variant, (kernel) => runTrial(kernel, variant));
      } catch (error) {
        signal?.throwIfAborted();
        if (!(error instanceof EasyCLError)) throw error;
        cl.context.assertOpen();
        outcome = { status: 'failed', reason: error.message.slice(0, 1000) };
      }
      const trial = { variant, ...outcome };
      const time = outcome.time ?? Infinity;
      if (time < (best?.time ?? Infinity)) best = trial;
      table.push({ variant: next.value, ...outcome });
      if (onProgress) clearBar(); // The callback may print.
      onProgress?.({ done: table.length, total, trial, best });
      yield* pause();
      signal?.throwIfAborted();
      next = nextUntried(time);
    }
  } finally {
    clearBar();
    restore();
  }
  const tried = new Set(table.map(({ variant }) => variant));
  for (const variant of spreadOrder(variants.length))
    if (!tried.has(variant)) table.push({ variant, status: 'skipped' });
  if (best)
    return {
      table: table.sort((a, b) => (a.time ?? Number.MAX_VALUE) - (b.time ?? Number.MAX_VALUE)),
      seconds: secondsSpent(),
    };
  const reasons = table
    .filter(({ reason }) => reason)
    .slice(0, 5)
    .map(({ variant, status, reason }) => `\n${stringify(variants[variant])} is ${status}: ${reason}`);
  throw new EasyCLError(
    'TUNING_FAILED',
    `tune: no variant of ${subject.name} that was tried gave the reference's result.${reasons.join('')}`,
  );
}
