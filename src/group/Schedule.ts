/** Adjacent steps of a launch, from `first` up to `end`, that go to a device as one piece. */
export interface Span {
  readonly first: number;
  readonly end: number;
}

/** What a launch showed: each device's speed, or that some steps took much longer than others. */
export type Pace = readonly number[] | 'uneven';

/** One device's part so far, in steps. */
interface Progress {
  done: number;
  inHand: number;
  /** When it last finished a piece. */
  elapsed: number;
  /** Steps in a millisecond, once that is known. */
  speed: number | undefined;
  /** `done` and `elapsed` after each piece. */
  readonly marks: [done: number, elapsed: number][];
}

/**
 * Steps are joined because every piece costs a launch, which is round trips on a server. But steps can differ in their work, and a
 * large piece of hard ones would leave the other devices idle. So a piece has at most this many steps, and at most this part of
 * what its device still has to get. A launch that repeats another has `small` ones for uneven work, and at least `medium` for even.
 */
const LIMITS = {
  small: { steps: 4, part: 1 / 2 },
  medium: { steps: 8, part: 1 / 2 },
  remote: { steps: 16, part: 3 / 4 },
};
export const MOST_STEPS_IN_A_PIECE = LIMITS.remote.steps;
/** In a long launch, the cost of a piece does not count. */
const LONGEST_PIECE_MS = 200;
/** For `driftOf`. What lies between may be the noise of a busy machine. */
const [EVEN_UP_TO, UNEVEN_FROM] = [0.1, 0.2];

/** A device whose speed is not known is at best about to finish its step. */
const speedOf = ({ speed }: Progress, now: number): number => speed ?? 1 / (now || 1);

/** What it still has to do of the steps in hand, if it has kept its speed. */
const leftOf = ({ inHand, speed = 0, elapsed }: Progress, now: number): number =>
  Math.max(0, inHand - speed * (now - elapsed));

/** How far the share of its steps that was done ever strayed from the share of its time. */
const driftOf = ({ done, elapsed, marks }: Progress): number =>
  Math.max(...marks.map(([steps, time]) => Math.abs(steps / done - time / elapsed)));

/** Decides which steps each device takes, so that they finish together. Times are milliseconds from the start of the launch. */
export class Schedule<Device extends { readonly isRemote: boolean }> {
  /** The first one is handed out next. */
  private readonly waiting: number[];
  private readonly progress: Map<Device, Progress>;

  /** `lastPace` is that of the launch which this one repeats. A piece has room for `mostSteps`. */
  constructor(
    steps: number,
    devices: readonly Device[],
    private readonly lastPace?: Pace,
    private readonly mostSteps = MOST_STEPS_IN_A_PIECE,
  ) {
    const known = lastPace === 'uneven' ? undefined : lastPace;
    this.waiting = Array.from({ length: steps }, (_, step) => step);
    this.progress = new Map(
      devices.map((device, at) => [device, { done: 0, inHand: 0, elapsed: 0, speed: known?.[at], marks: [] }]),
    );
  }

  get isHandedOut(): boolean {
    return this.waiting.length === 0;
  }

  /**
   * First one step, unless the device's speed is known. Then a part of what it lacks of its share of the work that is left. An
   * idle device always gets a step, if there is one.
   */
  take(device: Device, now: number): Span | undefined {
    const { waiting } = this;
    const own = this.progress.get(device);
    if (!own || waiting.length === 0) return undefined;
    let [left, speeds] = [waiting.length, 0];
    for (const each of this.progress.values()) [left, speeds] = [left + leftOf(each, now), speeds + speedOf(each, now)];
    const lacks = (left * speedOf(own, now)) / speeds - leftOf(own, now);
    if (own.inHand > 0 && (own.speed === undefined || lacks < 1)) return undefined;
    const { steps, part } = this.limitsOf(device);
    const wanted = Math.round(Math.min(lacks * part, steps, this.mostSteps, (own.speed ?? 0) * LONGEST_PIECE_MS));
    const first = waiting[0]!;
    let count = 1;
    while (count < wanted && waiting[count] === first + count) count++;
    waiting.splice(0, count);
    own.inHand += count;
    return { first, end: first + count };
  }

  /** How soon the first of the devices that have work should be through with it. */
  timeToIdle(now: number): number {
    const busy = [...this.progress.values()].filter(({ inHand }) => inHand > 0);
    return Math.min(...busy.map((each) => (each.speed ? leftOf(each, now) / each.speed : 0)));
  }

  /** The piece ended in the last `unwatched` milliseconds. It is taken to have done so as near as can be to when it was due. */
  finish(device: Device, { first, end }: Span, now: number, unwatched = 0): void {
    const own = this.progress.get(device);
    if (!own) return;
    const due = own.elapsed + (end - first) / (own.speed ?? 0);
    own.elapsed = Math.min(now, Math.max(due, now - unwatched));
    own.done += end - first;
    own.inHand -= end - first;
    own.speed = own.done / (own.elapsed || 1);
    own.marks.push([own.done, own.elapsed]);
  }

  /** Once every step is done. */
  pace(): Pace | undefined {
    const all = [...this.progress.values()];
    const [drift, speeds] = [Math.max(...all.map(driftOf)), all.flatMap(({ speed }) => speed ?? [])];
    if (drift >= UNEVEN_FROM) return 'uneven';
    return drift <= EVEN_UP_TO && speeds.length === all.length ? speeds : undefined;
  }

  /** The steps wait for another device, and this one gets no more. */
  fail(device: Device, { first, end }: Span): void {
    this.progress.delete(device);
    this.waiting.unshift(...Array.from({ length: end - first }, (_, at) => first + at));
  }

  private limitsOf({ isRemote }: Device): { steps: number; part: number } {
    if (this.lastPace === 'uneven') return LIMITS.small;
    if (isRemote) return LIMITS.remote;
    return this.lastPace ? LIMITS.medium : LIMITS.small;
  }
}
