// The part of run.js that is inside the namespace. Each script gets servers of its own, since some kill one.
import { readdirSync } from 'node:fs';
import { basename } from 'node:path';
import { runScenario, SCENARIOS } from '../platforms/scenarios.js';
import { withServers } from './servers.js';

const checks = readdirSync('test/remote').flatMap((file) => (file.endsWith('.js') ? basename(file, '.js') : []));
const known = [...SCENARIOS, ...checks];
const names = process.argv.length > 2 ? process.argv.slice(2) : known;
const stray = names.find((name) => !known.includes(name));
if (stray !== undefined) {
  console.error(`"${stray}" is no scenario or check. Choose from: ${known.join(', ')}.`);
  process.exit(2);
}

for (const name of names) {
  const folder = checks.includes(name) ? 'test/remote' : 'test/scenarios';
  const result = await withServers((env) =>
    runScenario(name, { command: [process.execPath], env, folder, timeout: 20_000 }),
  );
  if (result.passed) console.log(`${name}: ${result.limit ?? 'ok'}`);
  else console.log(`${name}: FAILED (${result.ending})\n${result.output.replace(/^/gm, '    ')}`);
  if (!result.passed) process.exitCode = 1;
}
