import { checkOptions, checkString } from '../errors/checks';
import { EasyCLError } from '../errors/EasyCLError';
import { DEVICE, QUEUE } from '../opencl/constants';
import { deviceProperties } from '../opencl/devices';
import { CLQueue, type ContextOwner, submit, synchronize } from './CLQueue';
import { DriverQueue } from './DriverQueue';
import { Memory } from './Memory';

export interface QueueOptions {
  /** What the profiler calls it. */
  readonly name?: string;
  /** Lets commands that share no buffer run in any order. */
  readonly outOfOrder?: boolean;
}

/** The commands so far have no events, so one marker stands as the last write to all memory. */
function startTrackingHazards(owner: ContextOwner): void {
  const { context } = owner;
  const memories = [...context.resources].filter((resource) => resource instanceof Memory);
  context.tracksHazards = true;
  try {
    submit(owner, 'newQueue', undefined, (submission) =>
      synchronize(submission, 'clEnqueueMarkerWithWaitList', { writes: memories }),
    );
  } catch (error) {
    context.tracksHazards = false;
    throw error;
  }
}

/** @internal */
export function newQueue(owner: ContextOwner, options: QueueOptions): CLQueue {
  const { context } = owner;
  context.assertOpen();
  checkOptions('newQueue', options, ['name', 'outOfOrder']);
  const { name = `queue ${context.queuesMade}`, outOfOrder = false } = options;
  checkString('name', name);
  if (outOfOrder && !(deviceProperties(context.device.id).number(DEVICE.QUEUE_PROPERTIES) & QUEUE.OUT_OF_ORDER)) {
    throw new EasyCLError(
      'UNSUPPORTED',
      `${context.device.name} has no out-of-order queues. Use several in-order ones.`,
    );
  }
  if (!context.tracksHazards) startTrackingHazards(owner);
  const queue = DriverQueue.open(context, name, outOfOrder);
  const made = new CLQueue(owner, queue);
  queue.ownedBy(made);
  return made;
}

/** @internal */
export async function finishAsync(owner: ContextOwner): Promise<void> {
  owner.context.assertOpen();
  await Promise.all([...owner.context.queues].map((queue) => new CLQueue(owner, queue).marker()));
}
