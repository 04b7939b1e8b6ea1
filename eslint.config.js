import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

/** A folder of src/ may import only from the rows below its own. */
const LAYERS = [
  ['cli'],
  ['ops', 'tuning'],
  ['templates'],
  ['easycl'],
  ['wrappers'],
  ['cache'],
  ['profiling'],
  ['source'],
  ['opencl'],
];

function importRules(folder, row) {
  const others = (rows) => rows.flat().filter((name) => name !== folder);
  const patterns = [];
  if (folder === 'cli') {
    patterns.push({
      regex: `(^|/)\\.\\./(${others(LAYERS).join('|')})/(?!(files|types)$)`,
      message: 'The command uses the public API.',
    });
  } else {
    const above = [...others(LAYERS.slice(0, row + 1)), 'index'].join('|');
    // getCl() names the facade as its result type, which leaves no import behind.
    const allowTypeImports = folder === 'wrappers';
    patterns.push({ regex: `^\\.\\./(${above})(/|$)`, message: 'Imports point down the layers.', allowTypeImports });
  }
  if (folder !== 'opencl') patterns.push({ regex: '^koffi', message: 'Only src/opencl/ uses koffi.' });
  if (folder === 'source')
    patterns.push({ regex: '^\\.\\./opencl/(?!(errors|checks)$)', message: 'src/source/ needs no driver.' });
  return {
    files: [`src/${folder}/**`],
    rules: { '@typescript-eslint/no-restricted-imports': ['error', { patterns }] },
  };
}

export default defineConfig(
  { ignores: ['dist/', 'test/fixtures/'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['**/*.ts'], extends: [ts.configs.recommended] },
  {
    files: ['src/**/*.ts'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      // Errors are caught as unknown, given their place, and thrown on.
      '@typescript-eslint/only-throw-error': ['error', { allowThrowingUnknown: true }],
    },
  },
  LAYERS.flatMap((folders, row) => folders.map((folder) => importRules(folder, row))),
);
