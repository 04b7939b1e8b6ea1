import { setImmediate } from 'node:timers/promises';
import { hasOutOfOrderQueues } from '../support/helpers.js';

const workOn = (world, queue) => world.model.pending.filter((work) => work.queue === queue);

/** A group's launches are not on any one member. */
const workOnQueues = (world) => world.model.pending.filter(({ queue }) => !queue || queue !== world.group);

export const WAITS = {
  newQueue(world) {
    if (world.queues.length > 3) return;
    const queue = world.call(world.cl, 'newQueue', {
      outOfOrder: world.roll(2) === 1 && hasOutOfOrderQueues(world.cl),
    });
    world.keep(queue, 'queue');
    world.queues.push(queue);
  },

  disposeQueue(world) {
    const queue = world.pick(world.queues.slice(1));
    if (!queue) return;
    world.queues = world.queues.filter((other) => other !== queue);
    world.call(queue, 'dispose');
    world.model.waitedFor(workOn(world, queue));
  },

  /** With `after`, a marker or a barrier stands for those events alone. */
  marker(world) {
    const { queue, needs, options } = world.place();
    const method = world.pick(['marker', 'barrier']);
    const work = world.model.start({ needs: needs.length > 0 ? needs : workOn(world, queue) });
    Object.assign(work, { queue, isBarrier: method === 'barrier' });
    world.started(work, world.call(queue, method, options?.after && { after: options.after }));
    if (world.roll(2)) return WAITS.event(world, work);
  },

  event(world, work = world.pick(world.events.slice(-4))) {
    if (!work) return;
    const done = () => world.model.waitedFor([work]);
    if (world.roll(2)) {
      world.trace.push(`await ${world.show(work.event)}`);
      return work.event.then(done);
    }
    world.call(work.event, 'wait');
    done();
  },

  finish(world) {
    const target = world.pick([world.cl, ...world.queues]);
    world.call(target, 'finish');
    world.model.waitedFor(target === world.cl ? workOnQueues(world) : workOn(world, target));
  },

  async finishAsync(world) {
    const finished = world.call(world.cl, 'finishAsync');
    world.trace.push(`await ${world.trace.pop()}`);
    await finished;
    world.model.waitedFor(workOnQueues(world));
  },

  /** Lets easycl's callbacks run, which tells the program nothing. */
  turn(world) {
    world.trace.push('await setImmediate()');
    return setImmediate();
  },
};
