import { EVENT } from '../../src/opencl/constants';
import { getWord } from '../../src/opencl/handles';
import { answer, ENQUEUES, eventOf, intercept } from './layer.js';

const QUEUED = 3;
const MAY_BLOCK = /Read|Write|Map/;

/** An event stays queued until its queue is flushed or waited for. */
export function startOnlyAtFlush() {
  const pending = new Map();
  const flush = (queue) => pending.forEach((its, event) => its === queue && pending.delete(event));

  for (const name of ENQUEUES) {
    intercept(name, (below, values) => {
      const [queue, event] = [values[0], eventOf(name, values)];
      const result = below(...values);
      const status = name === 'clEnqueueMapBuffer' ? values.at(-1)[0] : result;
      if (status !== 0) return result;
      if (MAY_BLOCK.test(name) && values[2]) flush(queue);
      else if (event) pending.set(getWord(event), queue);
      return result;
    });
  }
  for (const name of ['clFlush', 'clFinish', 'clReleaseCommandQueue'])
    intercept(name, (below, [queue]) => (flush(queue), below(queue)));
  intercept('clWaitForEvents', (below, [count, list]) => {
    for (let at = 0; at < count; at++) flush(pending.get(getWord(list, at)));
    return below(count, list);
  });
  intercept('clReleaseEvent', (below, [event]) => (pending.delete(event), below(event)));
  intercept('clGetEventInfo', (below, values) =>
    values[1] === EVENT.EXECUTION_STATUS && pending.has(values[0]) ? answer(values, QUEUED) : below(...values),
  );
}
