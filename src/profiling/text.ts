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

export function titleOf({ kind, name, label }: Pick<ProfileEvent, 'kind' | 'name' | 'label'>): string {
  const own = label === undefined ? name : `${name} [${label}]`;
  return kind === 'kernel' || kind === 'section' ? own : `${KIND_NAMES[kind]}: ${own}`;
}

/** Three significant digits, in the unit that suits. */
export function formatTime(milliseconds: number): string {
  const [unit, scale] =
    milliseconds >= 1000 ? ['s', 1e-3] : milliseconds >= 1 || milliseconds === 0 ? ['ms', 1] : ['µs', 1e3];
  return `${Number((milliseconds * scale).toPrecision(3))} ${unit}`;
}

/** Replaces what a terminal would obey, and what XML cannot hold. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Cs}\ufffe\uffff]/gu, '\ufffd');
}

/** The host's track, if it has events, then each queue's. The host has no name. */
export function tracksOf(events: readonly ProfileEvent[]): (string | undefined)[] {
  const tracks = [...new Set(events.map(({ queue }) => queue))];
  return [...tracks.filter((queue) => queue === undefined), ...tracks.filter((queue) => queue !== undefined)];
}
