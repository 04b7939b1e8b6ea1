// Runs the user scenarios on other drivers, systems and runtimes. Usage: run.js [platform...] [scenario...]
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { HOME, stageApplication } from './home.js';
import { PLATFORMS } from './platforms.js';
import { runScenario, SCENARIOS } from './scenarios.js';

const words = process.argv.slice(2);
const known = [...Object.keys(PLATFORMS), ...SCENARIOS];
const stray = words.find((word) => !known.includes(word));
if (stray !== undefined) {
  console.error(`"${stray}" is no platform or scenario. Choose from: ${known.join(', ')}.`);
  process.exit(2);
}
const chosen = (all) => (all.some((name) => words.includes(name)) ? all.filter((name) => words.includes(name)) : all);
const [platforms, scenarios] = [chosen(Object.keys(PLATFORMS)), chosen(SCENARIOS)];

const table = Object.fromEntries(scenarios.map((name) => [name, {}]));

async function runOn(platform, folder) {
  const { command, env } = PLATFORMS[platform](folder);
  const caches = { POCL_CACHE_DIR: join(HOME, 'caches/pocl'), XDG_CACHE_HOME: join(HOME, 'caches') };
  for (const name of scenarios) {
    const result = await runScenario(name, { command, env: { ...caches, ...env }, folder, scratch: folder });
    table[name][platform] = result.passed ? (result.limit ? 'limit' : 'ok') : 'FAILED';
    if (result.passed) console.log(`${platform}, ${name}: ${result.limit ?? 'ok'}`);
    else console.log(`${platform}, ${name}: FAILED (${result.ending})\n${result.output.replace(/^/gm, '    ')}`);
  }
}

console.log(`Platforms are kept in ${HOME}. Set EASYCL_PLATFORMS_DIR to move them.`);
const application = stageApplication();
for (const platform of platforms) {
  await runOn(platform, application).catch((error) => console.log(`${platform} could not run: ${error.message}`));
}
rmSync(application, { recursive: true, force: true });

const rows = scenarios.map((name) => [name, ...platforms.map((platform) => table[name][platform] ?? 'FAILED')]);
console.log();
for (const [name, ...cells] of [['', ...platforms], ...rows])
  console.log(
    name.padEnd(16) +
      cells
        .map((cell) => cell.padEnd(11))
        .join('')
        .trimEnd(),
  );
if (rows.flat().includes('FAILED')) process.exitCode = 1;
