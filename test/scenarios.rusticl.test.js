import { expect, test } from 'vitest';
import { runScenario } from '../scripts/platforms/scenarios.js';

test('a packed struct by value, which rusticl misreads, is refused, and arrives whole through a pointer', async () => {
  expect(await runScenario('packedStructs', { command: [process.execPath] })).toMatchObject({
    passed: true,
    limit: 'no packed structs by value',
  });
});
