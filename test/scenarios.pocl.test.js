import { expect, test } from 'vitest';
import { runScenario, SCENARIOS } from '../scripts/platforms/scenarios.js';

test.concurrent.each(SCENARIOS)('the scenario %s passes here, and meets no limit', async (name) => {
  expect(await runScenario(name, { command: [process.execPath] })).toMatchObject({ passed: true, output: 'ok' });
});

test('a scenario fails unless it both says ok and exits with 0', async () => {
  for (const code of ['', 'console.log("ok"); process.exitCode = 1'])
    expect(await runScenario('none', { command: [process.execPath, '-e', `${code};`] })).toMatchObject({
      passed: false,
    });
});
