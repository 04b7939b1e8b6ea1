import { inspect } from 'node:util';
import { range } from '../support/helpers.js';
import { chain, chooseItems, chooseLaunch, predict } from './launches.js';
import { TRANSFERS } from './transfers.js';

const isOnHost = ({ event }) => inspect(event).includes('waiting on the host');

function request(world, place) {
  const [launch, stop] = [chooseLaunch(world), new AbortController()];
  const items = chooseItems(world, launch);
  const options = { ...place.options, signal: world.name(stop.signal, 'signal') };
  const event = world.call(chain(world, launch, items), 'run1dAsync', items, 8, options);
  return { launch, items, stop, event, name: world.keep(event, 'event') };
}

/**
 * Makes launches with signals on one queue, may dispose a buffer, and cancels some of the launches. Whether one had reached the
 * device depends on the work before it, so the model asks its event. One that had runs to its end; one that had not never runs.
 */
export function cancel(world) {
  const place = world.place();
  const requests = range(1 + world.roll(4), () => request(world, place));
  if (world.roll(2)) TRANSFERS.dispose(world);
  const onDevice = requests.filter((each) => !isOnHost(each));
  if (onDevice.length > 2) throw new Error(`${onDevice.length} launches with a signal reached the device`);

  for (const each of requests) {
    const { launch, items, stop, event, name } = each;
    if (world.roll(3) === 0) {
      world.track(predict(world, launch, items, place), event);
      continue;
    }
    world.trace.push(`abort the signal of ${name}`);
    stop.abort();
    world.expectToReject(event, stop.signal.reason);
    if (onDevice.includes(each)) predict(world, launch, items, place);
  }
}
