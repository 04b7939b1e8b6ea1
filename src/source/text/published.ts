// How a script that runs under `easycl check` passes its sources and findings to that command: as files in the folder that
// EASYCL_CHECK_SOURCES names. src/cli/check/Findings.ts reads them.

import { createHash } from 'node:crypto';
import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { SourceText } from './files';

/**
 * Under `easycl check`, writes a source's path and text to a file, and returns that file's name to use as the source's
 * `#line` label. Oclgrind's reports give only the label, and the command uses it to look the source up. Otherwise
 * returns undefined.
 */
export function publishSource({ path, name, text }: SourceText): string | undefined {
  const folder = process.env.EASYCL_CHECK_SOURCES;
  if (!folder) return undefined;
  const json = JSON.stringify({ file: path ?? name, text });
  const label = `easycl-${createHash('sha256').update(json).digest('hex').slice(0, 16)}`;
  writeFileSync(join(folder, label), json);
  return label;
}

/**
 * A problem that easycl found, as opposed to one that Oclgrind reported. `place` is the `file:line` that `message`
 * mentions.
 */
export interface PublishedFinding {
  readonly kind: 'overrun' | 'axis' | 'image' | 'direction' | 'race' | 'uninitialized' | 'unchecked';
  readonly place: string;
  readonly message: string;
}

/** The file, in the same folder as the sources, that has one line of JSON for each finding. */
export const FINDINGS_FILE = 'findings';

/** Whether the script runs under `easycl check`. */
export const isUnderCheck = (): boolean => Boolean(process.env.EASYCL_CHECK_SOURCES);

/** Under `easycl check`, records a finding for the command to list and returns true. Otherwise returns false. */
export function publishFinding(finding: PublishedFinding): boolean {
  const folder = process.env.EASYCL_CHECK_SOURCES;
  if (folder) appendFileSync(join(folder, FINDINGS_FILE), `${JSON.stringify(finding)}\n`);
  return Boolean(folder);
}
