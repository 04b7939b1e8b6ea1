// Runs the user scenarios on other drivers, systems and runtimes. Usage: run.js [platform...] [scenario...]
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { HOME, stageApplication } from './home.js';
import { COMPILE_ONLY_PLATFORMS, PLATFORMS } from './platforms.js';
import { COMPILE_ONLY_CHECKS, runScenario, SCENARIOS } from './scenarios.js';

const words = process.argv.slice(2);
const scripts = [...SCENARIOS, ...COMPILE_ONLY_CHECKS];
const known = [...Object.keys(PLATFORMS), ...scripts];
const stray = words.find((word) => !known.includes(word));
if (stray !== undefined) {
  console.error(`"${stray}" is no platform or scenario. Choose from: ${known.join(', ')}.`);
  process.exit(2);
}
const chosen = (all) => (all.some((name) => words.includes(name)) ? all.filter((name) => words.includes(name)) : all);
const isCompileOnly = (platform) => COMPILE_ONLY_PLATFORMS.includes(platform);
const scriptsFor = (platform) =>
  chosen(scripts).filter((name) => COMPILE_ONLY_CHECKS.includes(name) === isCompileOnly(platform));
const platforms = chosen(Object.keys(PLATFORMS)).filter((platform) => scriptsFor(platform).length > 0);
if (platforms.length === 0) {
  console.error(`${COMPILE_ONLY_PLATFORMS.join(' and ')}, and no others, run ${COMPILE_ONLY_CHECKS.join(', ')}.`);
  process.exit(2);
}

// A script has failed until it passes, so a platform that cannot be set up fails them all.
const table = {};
for (const platform of platforms) for (const name of scriptsFor(platform)) (table[name] ??= {})[platform] = 'FAILED';

async function runOn(platform, application) {
  const { command, env, runTests } = PLATFORMS[platform](application);
  const folder = isCompileOnly(platform) ? join(application, 'test/compileOnly') : application;
  const caches = { POCL_CACHE_DIR: join(HOME, 'caches/pocl'), XDG_CACHE_HOME: join(HOME, 'caches') };
  for (const name of scriptsFor(platform)) {
    const result = await runScenario(name, { command, env: { ...caches, ...env }, folder, scratch: folder });
    if (result.passed) table[name][platform] = result.limit ? 'limit' : 'ok';
    if (result.passed) console.log(`${platform}, ${name}: ${result.limit ?? 'ok'}`);
    else console.log(`${platform}, ${name}: FAILED (${result.ending})\n${result.output.replace(/^/gm, '    ')}`);
  }
  if (runTests && !words.some((word) => scripts.includes(word)))
    (table['device tests'] ??= {})[platform] = runTests() ? 'ok' : 'FAILED';
}

console.log(`Platforms are kept in ${HOME}. Set EASYCL_PLATFORMS_DIR to move them.`);
const application = stageApplication(['test/compileOnly', 'test/scenarios/support']);
for (const platform of platforms) {
  await runOn(platform, application).catch((error) => console.log(`${platform} could not run: ${error.message}`));
}
rmSync(application, { recursive: true, force: true });

const rows = Object.entries(table).map(([name, row]) => [name, ...platforms.map((platform) => row[platform] ?? '-')]);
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
