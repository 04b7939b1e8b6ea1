import type { Context } from '../commands/Context';
import { checkChoice, checkCount, checkOptions, checkString, invalid } from '../errors/checks';
import { INSPECT, shown } from '../errors/inspect';
import { Cleanup } from '../opencl/Resource';
import { toChromeTrace, toCsv } from './exports';
import { Recording } from './Recording';
import { formatSummary } from './report';
import { toSvg } from './svg';
import type { ProfileEvent, ProfileSummary, SummaryOptions } from './types';

const DEFAULT_KEEP = 100_000;

/** The profiles that report when the process ends. */
const reporting: Profile[] = [];

/** Where one `EasyCL`'s time went. Reading it waits for the commands that it has recorded. Times are in milliseconds. */
export class Profile {
  readonly #context: Context;
  #recording = new Recording(DEFAULT_KEEP);
  /** When profiling was last switched on, while it is on. */
  #since: number | undefined;
  #earlierWallTime = 0;
  #lastCheck = 0;
  #cleanup: Cleanup | undefined;

  /** @internal */
  constructor(context: Context) {
    this.#context = context;
  }

  summary(options: SummaryOptions = {}): ProfileSummary {
    checkOptions('summary', options, ['sortBy']);
    const sortBy = checkChoice('sortBy', options.sortBy ?? 'time', ['time', 'name']);
    const { totals, deviceTime, overlap } = this.#collected();
    const wallTime = this.#earlierWallTime + (this.#since === undefined ? 0 : performance.now() - this.#since);
    return { ...totals.tables(sortBy), wallTime, deviceTime: deviceTime / 1e6, overlapTime: overlap.time / 1e6 };
  }

  /** The timeline: the most recent events, by start. */
  events(): ProfileEvent[] {
    return this.#collected().timeline.events();
  }

  /** The durations, in order, of the timeline's events with this name or label. */
  durations(name: string): number[] {
    checkString("durations's argument", name);
    return this.events().flatMap((event) => (event.name === name || event.label === name ? event.duration : []));
  }

  /** Runs `work` and times it on the host, until its promise settles if it returns one. */
  section<R>(name: string, work: () => R): R {
    checkString("A section's name", name);
    if (typeof work !== 'function') throw invalid("section's second argument", 'a function', work);
    const started = performance.now();
    const end = (): void => void this.#active?.addHostTime('section', name, started);
    let isPending = false;
    try {
      const result = work();
      isPending = typeof (result as Promise<unknown> | undefined)?.finally === 'function';
      return isPending ? ((result as Promise<unknown>).finally(end) as R) : result;
    } finally {
      if (!isPending) end();
    }
  }

  /** Gives the host time since the last check, or since profiling started, to the section `name`. */
  timeCheck(name: string): void {
    this.#active?.addHostTime('section', checkString("A section's name", name), this.#lastCheck);
    this.#lastCheck = performance.now();
  }

  /** Forgets all that was measured. */
  reset(): void {
    this.#recording.discard();
    this.#recording = new Recording(this.#recording.timeline.limit, performance.now());
    this.#earlierWallTime = 0;
    if (this.#since !== undefined) this.#start();
  }

  /** The timeline as JSON for Perfetto or chrome://tracing, with a track for each queue. */
  toChromeTrace(): string {
    return toChromeTrace(this.events(), this.#context.device.name);
  }

  /** The timeline as CSV. */
  toCsv(options: { readonly separator?: string } = {}): string {
    checkOptions('toCsv', options, ['separator']);
    return toCsv(this.events(), options.separator ?? ',');
  }

  /** The timeline as a picture that needs no other file. */
  toSvg(): string {
    return toSvg(this.events(), this.#context.device.name);
  }

  /** @internal */
  format(options?: SummaryOptions): string {
    return formatSummary(this.summary(options), this.#context.device.name);
  }

  /** @internal */
  setEnabled(on: boolean, options: { readonly keep?: number }): void {
    this.#context.assertOpen();
    if (typeof on !== 'boolean') throw invalid('The profiling switch', 'true or false', on);
    checkOptions('setProfiling', options, ['keep']);
    this.#context.startWaitingCalls();
    const { timeline } = this.#recording;
    if (options.keep !== undefined) this.#recording.timeline = timeline.resized(checkCount('keep', options.keep));
    if (!on) return this.#stop();
    if (this.#since !== undefined) return;
    if (!this.#cleanup) this.reset();
    // The events go with the context, so their times are read first.
    this.#cleanup ??= new Cleanup(this.#context.resources, () => {
      this.#recording.collect();
      this.#stop();
    });
    this.#start();
  }

  /** @internal */
  recordBuild(name: string, fromCache: boolean, started: number): void {
    const row = this.#active?.addHostTime('build', name, started);
    if (row && fromCache) row.cacheHits++;
  }

  /** @internal */
  reportAtExit(): void {
    if (reporting.push(this) === 1)
      process.on('exit', () => reporting.forEach((profile) => console.error(profile.format())));
  }

  get #active(): Recording | undefined {
    return this.#since === undefined ? undefined : this.#recording;
  }

  /** @internal */
  [INSPECT](): string {
    return shown('Profile', this.#since === undefined ? 'off' : 'recording');
  }

  #start(): void {
    this.#context.record(this.#recording);
    this.#since = this.#lastCheck = performance.now();
  }

  #stop(): void {
    if (this.#since !== undefined) this.#earlierWallTime += performance.now() - this.#since;
    this.#since = this.#context.recorder = undefined;
  }

  #collected(): Recording {
    this.#context.startWaitingCalls();
    this.#recording.collect();
    return this.#recording;
  }
}
