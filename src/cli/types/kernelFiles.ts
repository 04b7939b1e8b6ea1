import { existsSync, readdirSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { findFile, readTextFile } from '../../source/text/files';
import type { BuildFlags } from '../buildFlags';
import { UsageError } from '../output';

function filesUnder(folder: string, names: RegExp): string[] {
  return readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => !name.startsWith('.') && name !== 'node_modules')
    .flatMap((entry) => {
      const path = join(folder, entry.name);
      if (entry.isDirectory()) return filesUnder(path, names);
      // Skip a file that cannot contain a kernel: it is meant to be included, and may not compile alone.
      return names.test(entry.name) && /kernel|include|<%/.test(readTextFile(path)) ? [path] : [];
    });
}

/** The files among `paths`, and the kernel files under the folders among them, sorted. */
export function kernelFiles(paths: readonly string[], { values }: BuildFlags): string[] {
  const files = paths.flatMap((path) => {
    if (!existsSync(path) || !statSync(path).isDirectory()) return [path];
    const found = filesUnder(path, values ? /\.(cl|eta)$/ : /\.cl$/);
    if (found.length === 0) throw new UsageError(`The folder ${path} has no .cl file with a kernel. Name another.`);
    return found;
  });
  return [...new Set(files)].sort();
}

/**
 * A snapshot of the kernel files and the files that they include by name. It differs whenever one of them has changed.
 */
export function stateOfSources(paths: readonly string[], flags: BuildFlags): string {
  const folders = [...(flags.options ?? '').matchAll(/(?:^|\s)-I\s*(?:"([^"]+)"|(\S+))/g)].map(
    ([, quoted, bare]) => quoted ?? bare!,
  );
  try {
    const files = new Set(kernelFiles(paths, flags).map((file) => resolve(file)));
    const state: string[] = [];
    for (const file of files) {
      const text = readTextFile(file);
      state.push(file, text);
      for (const [, name] of text.matchAll(/include\s*\(?\s*["'<]([^"'>\n]+)/g)) {
        const included = findFile(name!, [dirname(file), ...folders, '.']);
        if (included) files.add(included);
      }
    }
    return JSON.stringify(state);
  } catch (error) {
    // The build that follows meets the same error, and reports it.
    return String(error);
  }
}
