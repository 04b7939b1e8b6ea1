import { EasyCLError } from '../../errors/EasyCLError';
import { api } from '../api';
import { collectNow } from '../collector';
import { EVENT } from '../constants';
import { type EventHandle, getWord, words } from '../handles';
import { sleep } from '../sleep';
import { contexts, type RemoteContext } from './RemoteContext';
import { disconnectedError, serverOf } from './servers';

/** Tested: the driver writes past its list of a server's buffers, kernels or programs when that grows beyond 2,048. */
const MAX_OBJECTS = 2000;
/** The caller's `timeout` is not known here, so this limit keeps an endless kernel from blocking for ever. */
const LONGEST_WAIT_MS = 30_000;

/** Waits until the context's queued commands have ended, its server has gone, or `deadline` has passed. */
function waitForCommands(context: RemoteContext, deadline: number): void {
  const event = words([0]);
  const state = new Int32Array(1);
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
  const contextsOnServer = [...contexts.values()].filter((other) => serverOf(other.device) === serverOf(device));
  const hasRoom = (): boolean => contextsOnServer.reduce((sum, { objectCount }) => sum + objectCount, 0) < MAX_OBJECTS;
  context.releaseUnheld();
  if (hasRoom()) return;

  collectNow();
  const deadline = performance.now() + LONGEST_WAIT_MS;
  for (const other of contextsOnServer) {
    if (other.pendingReleases.size > 0) waitForCommands(other, deadline);
    other.releaseUnheld();
  }
  if (hasRoom()) return;
  throw (
    disconnectedError(device) ??
    new EasyCLError(
      'LIMIT_EXCEEDED',
      `The driver of ${device.name} can hold ${MAX_OBJECTS} buffers, programs and kernels on one server. ` +
        'Dispose those that you no longer need, or put small arrays into one buffer.',
    )
  );
}
