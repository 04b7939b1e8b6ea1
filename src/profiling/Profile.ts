// This folder measures where an `EasyCL`'s time goes. `Profile` is what users call. Its `Recording` reads the times of
// finished commands from the driver's events, into `Totals` (sums by name) and a `Timeline` (the latest events).
// report.ts, exports.ts and svg.ts turn those into tables, trace files and a picture.

import type { Context } from '../commands/Context';
import { checkChoice, checkCount, checkOptions, checkString, invalid } from '../errors/checks';
import { INSPECT, formatInspect } from '../errors/inspect';
import { Cleanup } from '../opencl/Resource';
import { toChromeTrace, toCsv } from './exports';
import { Recording } from './Recording';
import { formatSummary } from './report';
import { toSvg } from './svg';
import type { ProfileEvent, ProfileSummary, SummaryOptions } from './types';

const DEFAULT_KEEP = 100_000;

/** The profiles that report when the process ends. */
const reportedAtExit: Profile[] = [];

/**
 * Where one `EasyCL`'s time went: kernels, transfers, builds and your own sections. It is `cl.profile`, and records
 * while profiling is on. Reading it waits for the commands that it has recorded. Times are in milliseconds.
 *
 * @example
 * ```ts
 * cl.setProfiling(true);
 * kernel.in(x).out(y).run1d(x.length);
 * console.log(cl.profile.summary().kernels[0]?.total);
 * ```
 */
export class Profile {
  readonly #context: Context;
  #recording = new Recording(DEFAULT_KEEP);
  /** When profiling was last switched on. Undefined while it is off. */
  #enabledAt: number | undefined;
  #earlierWallTime = 0;
  #lastCheck = 0;
  #cleanup: Cleanup | undefined;

  /** @internal */
  constructor(context: Context) {
    this.#context = context;
  }

  /**
   * The totals since profiling first started or was reset, by kernel, transfer, build and section. `cl.dumpProfiling()`
   * prints them as tables.
   */
  summary(options: SummaryOptions = {}): ProfileSummary {
    checkOptions('summary', options, ['sortBy']);
    const sortBy = checkChoice('sortBy', options.sortBy ?? 'time', ['time', 'name']);
    const { totals, deviceTime, overlap } = this.#completeRecording();
    const wallTime = this.#earlierWallTime + (this.#enabledAt === undefined ? 0 : performance.now() - this.#enabledAt);
    return { ...totals.tables(sortBy), wallTime, deviceTime: deviceTime / 1e6, overlapTime: overlap.time / 1e6 };
  }

  /**
   * The timeline: the most recent events, in order of their start. It holds 100,000 unless `cl.setProfiling` was given
   * another `keep`.
   */
  events(): ProfileEvent[] {
    return this.#completeRecording().timeline.events();
  }

  /** The durations in milliseconds of the timeline's events that have this name or label, in order of their start. */
  durations(name: string): number[] {
    checkString("durations's argument", name);
    return this.events().flatMap((event) => (event.name === name || event.label === name ? event.duration : []));
  }

  /**
   * Runs `work`, records its time on the host as the section `name`, and returns its result. If `work` returns a
   * promise, the section lasts until that settles. Queued device work counts only if `work` waits for it.
   */
  section<R>(name: string, work: () => R): R {
    checkString("A section's name", name);
    if (typeof work !== 'function') throw invalid("section's second argument", 'a function', work);
    const started = performance.now();
    const end = (): void => void this.#activeRecording?.addHostTime('section', name, started);
    let isPending = false;
    try {
      const result = work();
      isPending = typeof (result as Promise<unknown> | undefined)?.finally === 'function';
      return isPending ? ((result as Promise<unknown>).finally(end) as R) : result;
    } finally {
      if (!isPending) end();
    }
  }

  /** Records the host time since the last `timeCheck`, or since profiling started, as the section `name`. */
  timeCheck(name: string): void {
    this.#activeRecording?.addHostTime('section', checkString("A section's name", name), this.#lastCheck);
    this.#lastCheck = performance.now();
  }

  /** Forgets all that was measured, and counts times from now. Profiling stays on or off as it was. */
  reset(): void {
    this.#recording.discard();
    this.#recording = new Recording(this.#recording.timeline.limit, performance.now());
    this.#earlierWallTime = 0;
    if (this.#enabledAt !== undefined) this.#start();
  }

  /** The timeline as JSON for Perfetto or chrome://tracing, with a track for each queue. */
  toChromeTrace(): string {
    return toChromeTrace(this.events(), this.#context.device.name);
  }

  /** The timeline as CSV, with the columns kind, name, label, queue, start_ms, duration_ms and bytes. */
  toCsv(
    options: {
      /** The character between cells, such as `;` or a tab. The default is a comma. */
      readonly separator?: string;
    } = {},
  ): string {
    checkOptions('toCsv', options, ['separator']);
    return toCsv(this.events(), options.separator ?? ',');
  }

  /** The timeline as the text of a self-contained SVG picture, with a track for the host and one for each queue. */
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
    if (this.#enabledAt !== undefined) return;
    if (!this.#cleanup) this.reset();
    // Disposing the context releases the driver's events, so read their times first.
    this.#cleanup ??= new Cleanup(this.#context.resources, () => {
      this.#recording.collect();
      this.#stop();
    });
    this.#start();
  }

  /** @internal */
  recordBuild(name: string, fromCache: boolean, started: number): void {
    const row = this.#activeRecording?.addHostTime('build', name, started);
    if (row && fromCache) row.cacheHits++;
  }

  /** @internal */
  reportAtExit(): void {
    reportedAtExit.push(this);
    if (reportedAtExit.length === 1)
      process.on('exit', () => reportedAtExit.forEach((profile) => console.error(profile.format())));
  }

  get #activeRecording(): Recording | undefined {
    return this.#enabledAt === undefined ? undefined : this.#recording;
  }

  /** @internal */
  [INSPECT](): string {
    return formatInspect('Profile', this.#enabledAt === undefined ? 'off' : 'recording');
  }

  #start(): void {
    this.#context.setRecorder(this.#recording);
    this.#enabledAt = this.#lastCheck = performance.now();
  }

  #stop(): void {
    if (this.#enabledAt !== undefined) this.#earlierWallTime += performance.now() - this.#enabledAt;
    this.#enabledAt = undefined;
    this.#context.recorder = undefined;
  }

  /** The recording, once all calls so far have finished and their times have been read. */
  #completeRecording(): Recording {
    this.#context.startWaitingCalls();
    this.#recording.collect();
    return this.#recording;
  }
}
