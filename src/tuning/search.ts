import type { Context } from '../commands/Context';
import type { CLKernel } from '../easycl/CLProgram';
import { invalid } from '../errors/checks';
import { EasyCLError } from '../errors/EasyCLError';
import { formatTime } from '../profiling/text';
import { firstDifference, saveAll } from './data';
import { deviceTime } from './deviceTime';
import { spell, spreadOrder } from './space';
import type { Subject } from './subject';
import type { IndexedTrial, Trial, TuneOptions, Variant } from './types';

type Outcome = Omit<Trial, 'variant'>;

function showProgress(text: string): void {
  const { stderr } = process;
  // A line that wraps could not be written over.
  if (stderr.isTTY) stderr.write(`\r\x1b[K${text.slice(0, (stderr.columns || 80) - 1)}`);
}

/** Returns what tries one variant, what puts the user's data back, and whether the outputs match before any run. */
function prepareTrials(
  context: Context,
  options: TuneOptions,
): [(kernel: CLKernel, variant: Variant) => Outcome, () => void, boolean] {
  const { outputs, launch, tolerance = 1e-5, repeats = 5 } = options;
  const restore = saveAll(options);
  const given = typeof options.reference === 'function' ? options.reference() : options.reference;
  if (!Array.isArray(given) || given.length !== outputs.length)
    throw invalid('tune: reference', `an array of ${outputs.length}, one for each output`, given);
  // Copied, since a reference may have been computed into the outputs themselves.
  const reference = (given as (number[] | undefined)[]).map((values) => values?.slice?.() ?? values!);
  restore();
  const alreadyMatch = firstDifference(outputs, reference, tolerance) === undefined;

  const attempt = (kernel: CLKernel, variant: Variant): Outcome => {
    const times: number[] = [];
    for (let run = 0; run <= repeats; run++) {
      restore();
      times.push(deviceTime(context, () => launch(kernel, variant)));
      const reason = run === 0 || run === repeats ? firstDifference(outputs, reference, tolerance) : undefined;
      if (reason) return { status: 'wrong', reason };
    }
    const timed = times.slice(1).sort((a, b) => a - b);
    return { status: 'ok', time: (timed[(repeats - 1) >> 1]! + timed[repeats >> 1]!) / 2 };
  };
  return [attempt, restore, alreadyMatch];
}

/** Runs one variant once. It is `unproved` if it passes where a variant that writes nothing would too. */
export function recheck(
  context: Context,
  subject: Subject,
  variant: Variant,
  options: TuneOptions,
): 'right' | 'wrong' | 'unproved' {
  const [attempt, restore, alreadyMatch] = prepareTrials(context, { ...options, repeats: 0 });
  try {
    if (subject.borrow(variant, (kernel) => attempt(kernel, variant)).status !== 'ok') return 'wrong';
    return alreadyMatch ? 'unproved' : 'right';
  } catch (error) {
    if (error instanceof EasyCLError) return 'wrong';
    throw error;
  } finally {
    restore();
  }
}

/** Tries variants until all are tried or the budget is spent. The table has the fastest first. */
export function search(
  context: Context,
  subject: Subject,
  variants: readonly Variant[],
  options: TuneOptions,
): IndexedTrial[] {
  const { seconds = Infinity, trials = Infinity } = options.budget ?? {};
  const [attempt, restore, alreadyMatch] = prepareTrials(context, options);
  if (alreadyMatch) {
    throw new EasyCLError(
      'INVALID_VALUE',
      'tune: the outputs already match the reference, so a variant that writes nothing would pass. Clear them first.',
    );
  }
  const deadline = performance.now() + seconds * 1000;
  const table: IndexedTrial[] = [];
  let best = Infinity;
  try {
    for (const index of spreadOrder(variants.length)) {
      const variant = variants[index]!;
      let outcome: Outcome = { status: 'skipped' };
      if (table.length === 0 || (table.length < trials && performance.now() < deadline)) {
        const soFar = best < Infinity ? `, best ${formatTime(best)}` : '';
        showProgress(`Tuning ${subject.name}: ${table.length + 1}/${Math.min(variants.length, trials)}${soFar}`);
        try {
          outcome = subject.borrow(variant, (kernel) => attempt(kernel, variant));
        } catch (error) {
          if (!(error instanceof EasyCLError)) throw error;
          outcome = { status: 'failed', reason: error.message.slice(0, 1000) };
        }
      }
      best = Math.min(best, outcome.time ?? Infinity);
      table.push({ variant: index, ...outcome });
    }
  } finally {
    showProgress('');
    restore();
  }
  if (best < Infinity) return table.sort((a, b) => (a.time ?? Number.MAX_VALUE) - (b.time ?? Number.MAX_VALUE));
  const reasons = table
    .filter(({ reason }) => reason)
    .slice(0, 5)
    .map(({ variant, status, reason }) => `\n${spell(variants[variant])} is ${status}: ${reason}`);
  throw new EasyCLError(
    'TUNING_FAILED',
    `tune: no variant of ${subject.name} that was tried gave the reference's result.${reasons.join('')}`,
  );
}
