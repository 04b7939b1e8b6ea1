/** Adjacent steps of a launch, from `first` up to `end`, that go to a device as one piece. */
export interface Span {
  readonly first: number;
  readonly end: number;
}

/** One device's part so far, in steps. */
interface Progress {
  done: number;
  inHand: number;
  /** When it last finished a piece. */
  elapsed: number;
}

/**
 * Steps are joined because every piece costs a launch, which is round trips on a server. But steps can differ in their work, and a
 * large piece of hard ones would leave the other devices idle. So a piece has at most this many steps, and at most this part of
 * what its device still has to get.
 */
const LIMITS = { local: { steps: 4, part: 1 / 2 }, remote: { steps: 16, part: 3 / 4 } };
/** In a long launch, the cost of a piece does not count. */
const LONGEST_PIECE_MS = 200;

/** Steps in a millisecond. A device that has finished nothing is at best about to. */
const speedOf = ({ done, elapsed }: Progress, now: number): number =>
  done > 0 ? done / (elapsed || 1) : 1 / (now || 1);

/** What it still has to do of the steps in hand, if it has kept its speed. */
const leftOf = (each: Progress, now: number): number =>
  each.done > 0 ? Math.max(0, each.inHand - speedOf(each, now) * (now - each.elapsed)) : each.inHand;

/** Decides which steps each device takes, so that they finish together. Times are milliseconds from the start of the launch. */
export class Schedule<Device extends { readonly isRemote: boolean }> {
  /** The first one is handed out next. */
  private readonly waiting: number[];
  private readonly progress: Map<Device, Progress>;

  constructor(steps: number, devices: readonly Device[]) {
    this.waiting = Array.from({ length: steps }, (_, step) => step);
    this.progress = new Map(devices.map((device) => [device, { done: 0, inHand: 0, elapsed: 0 }]));
  }

  get isHandedOut(): boolean {
    return this.waiting.length === 0;
  }

  /**
   * First one step, which shows the device's speed. Then a part of what it lacks of its share of the work that is left. An
   * idle device always gets a step, if there is one.
   */
  take(device: Device, now: number): Span | undefined {
    const { waiting } = this;
    const own = this.progress.get(device);
    if (!own || waiting.length === 0) return undefined;
    let [left, speeds] = [waiting.length, 0];
    for (const each of this.progress.values()) [left, speeds] = [left + leftOf(each, now), speeds + speedOf(each, now)];
    const lacks = (left * speedOf(own, now)) / speeds - leftOf(own, now);
    if (own.inHand > 0 && (own.done === 0 || lacks < 1)) return undefined;
    const { steps, part } = LIMITS[device.isRemote ? 'remote' : 'local'];
    const wanted = own.done === 0 ? 1 : Math.round(Math.min(lacks * part, steps, speedOf(own, now) * LONGEST_PIECE_MS));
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
    return Math.min(...busy.map((each) => (each.done > 0 ? leftOf(each, now) / speedOf(each, now) : 0)));
  }

  finish(device: Device, { first, end }: Span, now: number): void {
    const own = this.progress.get(device);
    if (own) Object.assign(own, { done: own.done + end - first, inHand: own.inHand - (end - first), elapsed: now });
  }

  /** The steps wait for another device, and this one gets no more. */
  fail(device: Device, { first, end }: Span): void {
    this.progress.delete(device);
    this.waiting.unshift(...Array.from({ length: end - first }, (_, at) => first + at));
  }
}
