// compileTemplate.ts requires this file on first use. That way the CommonJS build loads Eta lazily, while the build for
// bundlers still has a static import of Eta for them to follow.
export { Eta } from 'eta';
