import { EasyCLError } from '../../errors/EasyCLError';
import { api } from '../api';
import { collectNow } from '../collector';
import { EVENT } from '../constants';
import { type EventHandle, getWord, words } from '../handles';
import { sleep } from '../sleep';
import { contexts, type RemoteContext } from './RemoteContext';
import { serverOf, vanishedError } from './servers';

/** Tested: the driver writes past its list of a server's buffers, kernels or programs when that grows beyond 2,048. */
const MAX_OBJECTS = 2000;
/** The caller's `timeout` is not known here, so an endless kernel must not be waited for without a limit. */
const LONGEST_WAIT_MS = 30_000;

function waitForCommands(context: RemoteContext, deadline: number): void {
  const [event, state] = [words([0]), new Int32Array(1)];
  for (const [queue, { isSpare }] of context.queues) {
    if (isSpare || api.clEnqueueMarkerWithWaitList(queue, 0, null, event) !== 0) continue;
    const marker = getWord(event) as EventHandle;
    const isPending = (): boolean =>
      api.clGetEventInfo(marker, EVENT.EXECUTION_STATUS, 4, state, null) === 0 && state[0]! > 0;
    api.clFlush(queue);
    while (isPending() && !context.isGone && performance.now() < deadline) sleep(1);
    api.clReleaseEvent(marker);
  }
}

/** Makes room for one more object on the context's server, or throws. */
export function makeRoomForObject(context: RemoteContext): void {
  const { device } = context;
  const neighbours = [...contexts.values()].filter((other) => serverOf(other.device) === serverOf(device));
  const hasRoom = (): boolean => neighbours.reduce((sum, { objectCount }) => sum + objectCount, 0) < MAX_OBJECTS;
  context.releaseDue();
  if (hasRoom()) return;

  collectNow();
  const deadline = performance.now() + LONGEST_WAIT_MS;
  for (const neighbour of neighbours) {
    if (neighbour.pendingReleases.size > 0) waitForCommands(neighbour, deadline);
    neighbour.releaseDue();
  }
  if (hasRoom()) return;
  throw (
    vanishedError(device) ??
    new EasyCLError(
      'LIMIT_EXCEEDED',
      `The driver of ${device.name} can hold ${MAX_OBJECTS} buffers, programs and kernels on one server. ` +
        'Dispose those that you no longer need, or put small arrays into one buffer.',
    )
  );
}
