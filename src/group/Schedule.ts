/** Adjacent steps that go to a device as one piece, from `first` up to but not including `end`. */
export interface Span {
  readonly first: number;
  readonly end: number;
}

/**
 * What a launch measured: each device's speed in steps per millisecond, or 'uneven' if some steps took much longer than
 * others.
 */
export type Pace = readonly number[] | 'uneven';

/** One device's progress in a launch. `done` and `inFlight` count steps. */
interface Progress {
  done: number;
  inFlight: number;
  /** When it last finished a piece. */
  elapsed: number;
  /** Steps per millisecond, once that is known. */
  speed: number | undefined;
  /** `done` and `elapsed` after each piece. */
  readonly history: [done: number, elapsed: number][];
}

/**
 * Limits on the size of a piece: at most `steps` steps, and at most `fraction` of the work that its device has yet to
 * be given.
 *
 * Large pieces save launches, and each launch costs round trips on a remote device. But steps can differ in cost, and a
 * large piece of slow steps would leave the other devices idle. `limitsOf` chooses by what the last launch showed.
 */
const LIMITS = {
  small: { steps: 4, fraction: 1 / 2 },
  medium: { steps: 8, fraction: 1 / 2 },
  remote: { steps: 16, fraction: 3 / 4 },
};
export const MAX_STEPS_PER_PIECE = LIMITS.remote.steps;
/** Steps are not joined beyond this duration, since a launch's overhead no longer matters there. */
const MAX_PIECE_MS = 200;
/** Thresholds for `unevennessOf`. A value between the two may be the noise of a busy machine, and decides nothing. */
const EVEN_UP_TO = 0.1;
const UNEVEN_FROM = 0.2;

/** Steps per millisecond. A device that has finished nothing yet is assumed to be about to finish its first step. */
const speedOf = ({ speed }: Progress, now: number): number => speed ?? 1 / (now || 1);

/** An estimate of how many of a device's steps in flight are unfinished, if it has kept its speed. */
const stepsLeftInFlight = ({ inFlight, speed = 0, elapsed }: Progress, now: number): number =>
  Math.max(0, inFlight - speed * (now - elapsed));

/**
 * The largest gap between the fraction of a device's steps that were done and the fraction of its time that had passed.
 * It is 0 if all steps took equally long.
 */
const unevennessOf = ({ done, elapsed, history }: Progress): number =>
  Math.max(...history.map(([steps, time]) => Math.abs(steps / done - time / elapsed)));

/** Decides which steps each device takes, so that they finish together. Times are milliseconds from the start of the launch. */
export class Schedule<Device extends { readonly isRemote: boolean }> {
  /** The steps that no device has yet, in the order in which they are assigned. */
  private readonly waiting: number[];
  private readonly progress: Map<Device, Progress>;

  /** `lastPace` comes from the launch that this one repeats. The buffers have room for `maxStepsPerPiece` steps. */
  constructor(
    steps: number,
    devices: readonly Device[],
    private readonly lastPace?: Pace,
    private readonly maxStepsPerPiece = MAX_STEPS_PER_PIECE,
  ) {
    const knownSpeeds = lastPace === 'uneven' ? undefined : lastPace;
    this.waiting = Array.from({ length: steps }, (_, step) => step);
    this.progress = new Map(
      devices.map((device, at) => [
        device,
        { done: 0, inFlight: 0, elapsed: 0, speed: knownSpeeds?.[at], history: [] },
      ]),
    );
  }

  get isAllAssigned(): boolean {
    return this.waiting.length === 0;
  }

  /**
   * The next piece for `device`, or undefined if it should get none now.
   *
   * A device of unknown speed gets one step. After that, its fair share of the remaining work is in proportion to its
   * speed, and it gets a fraction of what it is short of that share. An idle device always gets a step, if one is left.
   */
  take(device: Device, now: number): Span | undefined {
    const { waiting } = this;
    const progress = this.progress.get(device);
    if (!progress || waiting.length === 0) return undefined;
    let stepsLeft = waiting.length;
    let totalSpeed = 0;
    for (const each of this.progress.values()) {
      stepsLeft += stepsLeftInFlight(each, now);
      totalSpeed += speedOf(each, now);
    }
    const shortfall = (stepsLeft * speedOf(progress, now)) / totalSpeed - stepsLeftInFlight(progress, now);
    if (progress.inFlight > 0 && (progress.speed === undefined || shortfall < 1)) return undefined;
    const { steps, fraction } = this.limitsOf(device);
    const wanted = Math.round(
      Math.min(shortfall * fraction, steps, this.maxStepsPerPiece, (progress.speed ?? 0) * MAX_PIECE_MS),
    );
    const first = waiting[0]!;
    let count = 1;
    while (count < wanted && waiting[count] === first + count) count++;
    waiting.splice(0, count);
    progress.inFlight += count;
    return { first, end: first + count };
  }

  /** An estimate of the milliseconds until the first busy device runs out of work. */
  timeToIdle(now: number): number {
    const busy = [...this.progress.values()].filter(({ inFlight }) => inFlight > 0);
    return Math.min(...busy.map((each) => (each.speed ? stepsLeftInFlight(each, now) / each.speed : 0)));
  }

  /**
   * Records a finished piece. It ended at some time in the last `sinceLastPoll` milliseconds, and the time in that
   * window that is nearest to its expected end is used.
   */
  finish(device: Device, { first, end }: Span, now: number, sinceLastPoll = 0): void {
    const progress = this.progress.get(device);
    if (!progress) return;
    const due = progress.elapsed + (end - first) / (progress.speed ?? 0);
    progress.elapsed = Math.min(now, Math.max(due, now - sinceLastPoll));
    progress.done += end - first;
    progress.inFlight -= end - first;
    progress.speed = progress.done / (progress.elapsed || 1);
    progress.history.push([progress.done, progress.elapsed]);
  }

  /** What this launch measured, or undefined if that is inconclusive. Call it once every step is done. */
  pace(): Pace | undefined {
    const all = [...this.progress.values()];
    const unevenness = Math.max(...all.map(unevennessOf));
    const speeds = all.flatMap(({ speed }) => speed ?? []);
    if (unevenness >= UNEVEN_FROM) return 'uneven';
    return unevenness <= EVEN_UP_TO && speeds.length === all.length ? speeds : undefined;
  }

  /** Puts a failed piece's steps back for the other devices, and gives `device` no more. */
  fail(device: Device, { first, end }: Span): void {
    this.progress.delete(device);
    this.waiting.unshift(...Array.from({ length: end - first }, (_, at) => first + at));
  }

  private limitsOf({ isRemote }: Device): { steps: number; fraction: number } {
    if (this.lastPace === 'uneven') return LIMITS.small;
    if (isRemote) return LIMITS.remote;
    return this.lastPace ? LIMITS.medium : LIMITS.small;
  }
}
