import { afterAll, beforeEach, expect } from 'vitest';
import { KNOWN_FAILURES } from './knownFailures.js';

process.env.RUSTICL_ENABLE = 'zink';
// The chroot has no certificates, and Node's warning about that would fail the tests that run a child process.
delete process.env.NODE_EXTRA_CA_CERTS;

beforeEach(({ task, skip }) => {
  const { fails, crashes } = KNOWN_FAILURES[task.file.name]?.[task.name] ?? {};
  if (fails ?? crashes) console.log(`Known to ${fails ? 'fail' : 'crash'} on zink: ${fails ?? crashes}.`);
  if (fails) task.fails = true;
  if (crashes) skip(crashes);
});

const namesIn = ({ name, tasks }) => tasks?.flatMap(namesIn) ?? [name];

// eslint-disable-next-line no-empty-pattern -- Vitest demands a pattern here.
afterAll(({}, file) => {
  const strays = Object.keys(KNOWN_FAILURES[file.name] ?? {}).filter((name) => !namesIn(file).includes(name));
  expect(strays, 'known failures that name no test').toEqual([]);
});
