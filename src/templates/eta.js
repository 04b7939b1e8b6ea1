// Required on first use. The CommonJS build then loads Eta late, and the build for bundlers has an import that they follow.
export { Eta } from 'eta';
