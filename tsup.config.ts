import { defineConfig, type Options } from 'tsup';

const common = {
  target: 'node20',
  removeNodeProtocol: false,
  splitting: false,
  loader: { '.cl': 'text' },
} satisfies Options;

export default defineConfig([
  // For Node. The ES module in esm-wrapper/ re-exports it, so that import and require share one set of classes.
  {
    ...common,
    entry: { index: 'src/index.ts', cli: 'src/cli/main.ts' },
    format: 'cjs',
    external: ['easycl'],
    publicDir: 'esm-wrapper',
    dts: {
      entry: 'src/index.ts',
      banner: '/// <reference lib="esnext.disposable" />',
      // That is the job of `npm run typecheck`, and every install from git would wait for it.
      compilerOptions: { noCheck: true },
    },
  },
  // For bundlers, which cannot turn CommonJS that uses Node's modules into an ES module.
  { ...common, entry: { bundler: 'src/index.ts' }, format: 'esm' },
]);
