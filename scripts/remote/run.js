// Runs the user scenarios, the checks in test/remote and a part of the tests through two PoCL-Remote servers.
// Usage: run.js [scenario or check...]
import { runIsolated } from './isolated.js';

process.exitCode = runIsolated('scripts/remote/checks.js', process.argv.slice(2)).status ?? 1;
