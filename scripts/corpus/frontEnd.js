// The parts of the front end that the corpus judges. They are not public, so run.js bundles them from the source.
export { RaceSearch } from '../../src/easycl/checks/RaceSearch';
export { dependenciesOf } from '../../src/source/analysis/indexes/Term';
export { summarize } from '../../src/source/analysis/summarize';
export { copyNameOf, rewriteKernels } from '../../src/source/rewriter/rewrite';
export { DriverMacros } from '../../src/source/preprocess/DriverMacros';
export { inlineIncludes } from '../../src/source/preprocess/includes';
export { preprocess } from '../../src/source/preprocess/preprocess';
export { parseUnit } from '../../src/source/syntax/parseUnit';
