// Signal handlers from before and after the driver's start all run.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { EasyCL } from 'easycl';
import { done, noteLimit, squareOn } from './support/common.js';

if (process.platform === 'win32') noteLimit('Windows has no such signals');
else {
  const timer = setTimeout(() => assert.fail('A signal was lost.'), 60_000);
  const early = ['SIGHUP', 'SIGQUIT'].map((name) => [name, once(process, name)]);
  squareOn(EasyCL.create());
  for (const [name, arrival] of [...early, ['SIGTERM', once(process, 'SIGTERM')]]) {
    process.kill(process.pid, name);
    await arrival;
  }
  clearTimeout(timer);
}
done();
