import { createHash } from 'node:crypto';
import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { SourceText } from './files';

/**
 * Oclgrind's reports give only the name that `#line` gave a file. So under `easycl check`, each source gets a name of its
 * own, and is left under that name, as JSON with `file` and `text`, where the command can look it up.
 */
export function publishSource({ path, name, text }: SourceText): string | undefined {
  const folder = process.env.EASYCL_CHECK_SOURCES;
  if (!folder) return undefined;
  const json = JSON.stringify({ file: path ?? name, text });
  const label = `easycl-${createHash('sha256').update(json).digest('hex').slice(0, 16)}`;
  writeFileSync(join(folder, label), json);
  return label;
}

/** A fault that easycl found by itself. `place` is the file and line, as `message` gives them. */
export interface PublishedFinding {
  readonly kind: 'overrun' | 'axis' | 'image' | 'direction' | 'race' | 'uninitialized' | 'unchecked';
  readonly place: string;
  readonly message: string;
}

/** Beside the sources, with one line of JSON for each finding. */
export const FINDINGS_FILE = 'findings';

/** Whether the script runs under `easycl check`. */
export const isUnderCheck = (): boolean => Boolean(process.env.EASYCL_CHECK_SOURCES);

/** Leaves a finding for `easycl check` to list, and says whether the script runs under that command. */
export function publishFinding(finding: PublishedFinding): boolean {
  const folder = process.env.EASYCL_CHECK_SOURCES;
  if (folder) appendFileSync(join(folder, FINDINGS_FILE), `${JSON.stringify(finding)}\n`);
  return Boolean(folder);
}
