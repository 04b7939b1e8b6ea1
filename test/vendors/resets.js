import { onTestFinished } from 'vitest';
import { EVENT } from '../../src/opencl/constants';
import { getWord } from '../../src/opencl/handles';
import { answer, intercept } from './layer.js';

const [SUBMITTED, OUT_OF_RESOURCES, FAILED_EVENT, GPU_HANG] = [2, -5, -14, -777];

/** While the GPU is down: the events that have been waited for. */
let aborted;

/** For the rest of the test, the GPU finishes no command. */
export function resetGpu() {
  aborted = new Set();
  onTestFinished(() => void (aborted = undefined));
}

/** After a reset, as on Intel's driver, an event stays submitted until it is waited for. The work below really ends. */
export function simulateResets() {
  intercept('clGetEventInfo', (below, values) =>
    aborted && values[1] === EVENT.EXECUTION_STATUS
      ? answer(values, aborted.has(values[0]) ? GPU_HANG : SUBMITTED)
      : below(...values),
  );
  intercept('clWaitForEvents', (below, [count, list]) => {
    const status = below(count, list);
    for (let at = 0; at < count; at++) aborted?.add(getWord(list, at));
    return aborted ? FAILED_EVENT : status;
  });
  intercept('clFinish', (below, values) => below(...values) || (aborted ? OUT_OF_RESOURCES : 0));
}
