import { createHash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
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
