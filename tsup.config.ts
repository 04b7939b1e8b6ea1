import { rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { defineConfig, type Options } from 'tsup';

// The library is one CommonJS file, and the ES module re-exports it. An application that reaches it both ways
// then has one set of classes and one driver state.
function writeModuleEntry() {
  const names = Object.keys(createRequire(resolve('package.json'))('./dist/index.cjs'));
  const lines = [
    "import { createRequire } from 'node:module';",
    `export const { ${names.join(', ')} } = createRequire(import.meta.url)('./index.cjs');`,
  ];
  writeFileSync('dist/index.js', `${lines.join('\n')}\n`);
  writeFileSync('dist/index.d.ts', "export * from './index.cjs';\n");
}

// tsup's own cleaning would also take the index.d.ts written above.
rmSync('dist', { recursive: true, force: true });

const common = {
  format: 'cjs',
  target: 'node20',
  removeNodeProtocol: false,
  // Parsing the file is a tenth of a short script's time. Names stay, for stack traces.
  esbuildOptions: (options) =>
    void Object.assign(options, { minifyWhitespace: true, minifySyntax: true, lineLimit: 120 }),
  // createRequire and the path of kernels/ both start from this file's own path.
  define: { 'import.meta.url': '__filename' },
} satisfies Options;

export default defineConfig([
  {
    ...common,
    entry: ['src/index.ts'],
    dts: { banner: '/// <reference lib="esnext.disposable" />' },
    onSuccess: async () => writeModuleEntry(),
  },
  {
    ...common,
    entry: { cli: 'src/cli/main.ts' },
    esbuildPlugins: [
      {
        name: 'library',
        setup: (build) => build.onResolve({ filter: /\.\.\/index$/ }, () => ({ path: './index.cjs', external: true })),
      },
    ],
  },
]);
