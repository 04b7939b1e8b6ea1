// The part of run.js that is inside the namespace. Each script gets servers of its own, since some kill one.
import { spawnSync } from 'node:child_process';
import { readdirSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { stageApplication } from '../platforms/home.js';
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

// Not in the project, since the driver leaves a file in the working folder when it links.
const application = stageApplication(['test/scenarios', 'test/remote']);
for (const name of names) {
  const folder = checks.includes(name) ? join(application, 'test/remote') : application;
  const result = await withServers((env) =>
    runScenario(name, { command: [process.execPath], env, folder, timeout: 20_000 }),
  );
  if (result.passed) console.log(`${name}: ${result.limit ?? 'ok'}`);
  else console.log(`${name}: FAILED (${result.ending})\n${result.output.replace(/^/gm, '    ')}`);
  if (!result.passed) process.exitCode = 1;
}
rmSync(application, { recursive: true, force: true });

if (process.argv.length === 2) {
  const vitest = ['node_modules/vitest/vitest.mjs', 'run', '--config', 'test/remote/support/vitest.config.js'];
  if (spawnSync(process.execPath, vitest, { stdio: 'inherit' }).status !== 0) process.exitCode = 1;
}
