import { createRequire } from 'node:module';
import { basename, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { UsageError } from '../output';

function resolveTsxFrom(file: string): string | undefined {
  try {
    return createRequire(file).resolve('tsx');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'MODULE_NOT_FOUND') return undefined;
    throw error;
  }
}

/**
 * The flags that Node needs to run `script`, an absolute path. tsx is preferred to Node's own type stripping, which
 * cannot run all of TypeScript.
 */
export function nodeFlagsFor(script: string): string[] {
  if (!/\.([cm]?ts|tsx)$/.test(script)) return [];
  const tsx = resolveTsxFrom(script) ?? resolveTsxFrom(resolve('package.json'));
  if (tsx) return ['--import', pathToFileURL(tsx).href];
  if (!script.endsWith('.tsx')) {
    if ((process.features as { typescript?: unknown }).typescript) return [];
    if (process.allowedNodeEnvironmentFlags.has('--experimental-strip-types')) return ['--experimental-strip-types'];
  }
  throw new UsageError(
    `Node ${process.versions.node} cannot run ${basename(script)} by itself. ` +
      'Install tsx in the project (npm install --save-dev tsx). From 22.6 on, Node runs .ts files without it.',
  );
}
