import { rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { defineConfig, type Options } from 'tsup';
import { core, part, PARTS } from './scripts/parts.js';

// The library is CommonJS, and the ES module re-exports it. An application that reaches it both ways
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

// Messages and console.log name a value by its class.
const RESTORE_NAMES = "for(const[n,v]of Object.entries(module.exports))Object.defineProperty(v,'name',{value:n});";

const common = {
  format: 'cjs',
  target: 'node20',
  removeNodeProtocol: false,
  // createRequire and the path of kernels/ both start from this file's own path.
  define: { 'import.meta.url': '__filename' },
} satisfies Options;

export default defineConfig([
  {
    ...common,
    ...core(),
    // Every script loads the core, so it is made small. The map restores stack traces.
    minify: true,
    sourcemap: true,
    esbuildOptions: (options) => void Object.assign(options, { lineLimit: 120, sourcesContent: false }),
    footer: { js: RESTORE_NAMES },
    dts: { banner: '/// <reference lib="esnext.disposable" />' },
    onSuccess: async () => writeModuleEntry(),
  },
  ...Object.keys(PARTS).map((name) => ({ ...common, ...part(name) })),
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
