// Wording and formatting that the tables, the trace and the picture share.

import type { ProfileEvent } from './types';

export const KIND_NAMES: Record<ProfileEvent['kind'], string> = {
  kernel: 'kernel',
  toDevice: 'to device',
  toHost: 'to host',
  copy: 'copy',
  fill: 'fill',
  map: 'map',
  migrate: 'migrate',
  build: 'build',
  section: 'section',
};

/** What an event is called in a report, such as "saxpy [update]" or "to device: x". */
export function titleOf({ kind, name, label }: Pick<ProfileEvent, 'kind' | 'name' | 'label'>): string {
  const labelled = label === undefined ? name : `${name} [${label}]`;
  return kind === 'kernel' || kind === 'section' ? labelled : `${KIND_NAMES[kind]}: ${labelled}`;
}

/** Three significant digits, in seconds, milliseconds or microseconds. */
export function formatTime(milliseconds: number): string {
  const inUnit = (scale: number, unit: string): string => `${Number((milliseconds * scale).toPrecision(3))} ${unit}`;
  if (milliseconds >= 1000) return inUnit(1e-3, 's');
  if (milliseconds >= 1 || milliseconds === 0) return inUnit(1, 'ms');
  return inUnit(1e3, 'µs');
}

/** Replaces control characters, which a terminal would act on, and characters that XML does not allow. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Cs}\ufffe\uffff]/gu, '\ufffd');
}

/** The queue name of each track of the timeline. The host's track is `undefined`, and comes first if it has events. */
export function tracksOf(events: readonly ProfileEvent[]): (string | undefined)[] {
  const tracks = [...new Set(events.map(({ queue }) => queue))];
  return [...tracks.filter((queue) => queue === undefined), ...tracks.filter((queue) => queue !== undefined)];
}
