// Runs the user scenarios, and the checks in test/remote, through two PoCL-Remote servers. Usage: run.js [name...]
import { runIsolated } from './isolated.js';

process.exitCode = runIsolated('scripts/remote/checks.js', process.argv.slice(2)).status ?? 1;
