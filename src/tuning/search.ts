import type { CLKernel } from '../easycl/CLProgram';
import type { EasyCL } from '../easycl/EasyCL';
import { EasyCLError } from '../errors/EasyCLError';
import { pause, type Steps } from '../opencl/slowCalls';
import { formatTime } from '../profiling/text';
import { clearBar, showBar } from '../terminal/progressBar';
import { saveAll } from './data';
import { deviceTime } from './deviceTime';
import type { Reference } from './Reference';
import { spell, spreadOrder } from './space';
import { STRATEGIES } from './strategies';
import type { Subject } from './subject';
import type { IndexedTrial, Trial, TuneOptions, Variant } from './types';

type Outcome = Omit<Trial, 'variant'>;

/** How far a search came. */
export interface Searched {
  /** The fastest first. */
  readonly table: readonly IndexedTrial[];
  /** How long it took. Earlier releases did not store that. */
  readonly seconds?: number;
}

/** Returns what tries one variant, what puts the user's data back, and whether the outputs match before any run. */
function prepareTrials(
  cl: EasyCL,
  options: TuneOptions,
  referenceOf: () => Reference,
): [(kernel: CLKernel, variant: Variant) => Steps<Outcome>, () => void, boolean] {
  const { launch, repeats = 5 } = options;
  const restore = saveAll(options);
  const reference = referenceOf();
  const alreadyMatch = reference.firstDifference() === undefined;

  const attempt = function* (kernel: CLKernel, variant: Variant): Steps<Outcome> {
    const times: number[] = [];
    for (let run = 0; run <= repeats; run++) {
      options.signal?.throwIfAborted();
      restore();
      times.push(yield* deviceTime(cl, () => launch(kernel, variant)));
      const reason = run === 0 || run === repeats ? reference.firstDifference(kernel) : undefined;
      if (reason) return { status: 'wrong', reason };
    }
    const timed = times.slice(1).sort((a, b) => a - b);
    return { status: 'ok', time: (timed[(repeats - 1) >> 1]! + timed[repeats >> 1]!) / 2 };
  };
  return [attempt, restore, alreadyMatch];
}

/** Runs one variant once. It is `unproved` if it passes where a variant that writes nothing would too. */
export function* recheck(
  cl: EasyCL,
  subject: Subject,
  variant: Variant,
  options: TuneOptions,
  referenceOf: () => Reference,
): Steps<'right' | 'wrong' | 'unproved'> {
  const [attempt, restore, alreadyMatch] = prepareTrials(cl, { ...options, repeats: 0 }, referenceOf);
  try {
    if ((yield* subject.borrow(variant, (kernel) => attempt(kernel, variant))).status !== 'ok') return 'wrong';
    return alreadyMatch ? 'unproved' : 'right';
  } catch (error) {
    options.signal?.throwIfAborted();
    if (error instanceof EasyCLError) return 'wrong';
    throw error;
  } finally {
    restore();
  }
}

/**
 * Tries variants until the strategy ends or the budget is spent. It goes on from `earlier`, whose trials and time
 * count against the budget, and gives `earlier` itself if it cannot.
 */
export function* search(
  cl: EasyCL,
  subject: Subject,
  variants: readonly Variant[],
  options: TuneOptions,
  referenceOf: () => Reference,
  earlier?: Searched,
): Steps<Searched> {
  const { seconds = Infinity, trials = Infinity } = options.budget ?? {};
  const { strategy = 'exhaustive', signal, onProgress } = options;
  const table = earlier?.table.filter(({ status }) => status !== 'skipped') ?? [];
  const known = new Map(table.map(({ variant, time }) => [variant, time ?? Infinity]));
  const order = STRATEGIES[strategy](variants);
  const nextUntried = (time: number): IteratorResult<number, void> => {
    let next = order.next(time);
    while (!next.done && known.has(next.value)) next = order.next(known.get(next.value)!);
    return next;
  };
  let next = nextUntried(Infinity);
  if (earlier && (next.done || table.length >= trials || (earlier.seconds ?? Number.MAX_VALUE) >= seconds))
    return earlier;

  const [attempt, restore, alreadyMatch] = prepareTrials(cl, options, referenceOf);
  if (alreadyMatch) {
    if (earlier) return earlier;
    throw new EasyCLError(
      'INVALID_VALUE',
      'tune: the outputs already match the reference, so a variant that writes nothing would pass. Clear them first.',
    );
  }
  const start = performance.now();
  const spent = (): number => (earlier?.seconds ?? 0) + (performance.now() - start) / 1000;
  const total = Math.min(variants.length, trials);
  let best: Trial | undefined = table[0] && { ...table[0], variant: variants[table[0].variant]! };
  try {
    while (!next.done && (table.length === 0 || (table.length < trials && spent() < seconds))) {
      const variant = variants[next.value]!;
      const soFar = best ? `, best ${formatTime(best.time!)}` : '';
      showBar(table.length, total, `Tuning ${subject.name}: ${table.length + 1}/${total}${soFar}`);
      let outcome: Outcome;
      try {
        outcome = yield* subject.borrow(variant, (kernel) => attempt(kernel, variant));
      } catch (error) {
        signal?.throwIfAborted();
        if (!(error instanceof EasyCLError)) throw error;
        cl.context.assertOpen();
        outcome = { status: 'failed', reason: error.message.slice(0, 1000) };
      }
      const [trial, time] = [{ variant, ...outcome }, outcome.time ?? Infinity];
      if (time < (best?.time ?? Infinity)) best = trial;
      table.push({ variant: next.value, ...outcome });
      if (onProgress) clearBar(); // It may print.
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
      seconds: spent(),
    };
  const reasons = table
    .filter(({ reason }) => reason)
    .slice(0, 5)
    .map(({ variant, status, reason }) => `\n${spell(variants[variant])} is ${status}: ${reason}`);
  throw new EasyCLError(
    'TUNING_FAILED',
    `tune: no variant of ${subject.name} that was tried gave the reference's result.${reasons.join('')}`,
  );
}
