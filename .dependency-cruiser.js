/** A folder of src/ may import only from the rows below its own. `easycl/[^/]+$` is that folder without its subfolders. */
const LAYERS = [
  ['cli/'],
  ['index.ts'],
  ['ops/', 'group/'],
  ['tuning/'],
  ['templates/'],
  ['easycl/[^/]+$'],
  ['easycl/launch/'],
  ['easycl/checks/'],
  ['easycl/arguments/'],
  ['easycl/build/'],
  ['wrappers/[^/]+$'],
  ['wrappers/storage/'],
  ['cache/', 'profiling/'],
  ['commands/'],
  ['source/rewriter/'],
  ['source/analysis/'],
  ['source/syntax/'],
  ['source/preprocess/'],
  ['source/text/'],
  ['layout/'],
  ['opencl/'],
  ['errors/', 'terminal/'],
];

const inSource = (folders) => folders.map((folder) => `^src/${folder}`);
const rule = (name, from, to) => ({ name, severity: 'error', from, to });

export default {
  forbidden: [
    rule('no-circles', {}, { circular: true }),
    ...LAYERS.flatMap((folders, row) =>
      folders.map((folder) => {
        const notBelow = LAYERS.slice(0, row + 1)
          .flat()
          .filter((other) => other !== folder);
        // The first row has none above it, and an empty list would match everything.
        return rule('imports-point-down', { path: inSource([folder]) }, { path: ['^$', ...inSource(notBelow)] });
      }),
    ),
    rule('every-folder-has-a-layer', { path: '^src/', pathNot: inSource(LAYERS.flat()) }, {}),
    rule('needs-no-driver', { path: '^src/(source|layout)/' }, { path: '^src/opencl/' }),
    rule('only-opencl-uses-koffi', { pathNot: '^src/opencl/' }, { path: '^node_modules/koffi/' }),
    rule(
      'the-command-uses-the-public-api',
      { path: '^src/cli/' },
      { path: '^src/', pathNot: '^src/(cli/|terminal/|index.ts|source/text/(files|published).ts|layout/types.ts)' },
    ),
  ],
  options: {
    tsPreCompilationDeps: true,
    tsConfig: { fileName: 'tsconfig.json' },
    doNotFollow: { path: 'node_modules' },
    enhancedResolveOptions: { exportsFields: ['exports'], conditionNames: ['import', 'require'] },
  },
};
