// The doctor's measurements of transfer speed and launch time. They check their results too.

import type { EasyCL } from 'easycl';
import { formatBytes } from '../output';
import { compare } from './compare';
import { buildAdvanceKernel } from './kernelChecks';

/** The shortest of three runs of `action`, in seconds, so that the costs of a first use do not count. */
function bestTime(cl: EasyCL, action: () => unknown): number {
  const times = [0, 1, 2].map(() => {
    const started = performance.now();
    action();
    cl.finish();
    return performance.now() - started;
  });
  return Math.min(...times) / 1000;
}

export function checkBandwidth(cl: EasyCL): string {
  const length = Math.floor(Math.min(2 ** 24, cl.device.maxAllocSize) / 4);
  const host = new Int32Array(length).map((_, i) => i);
  const wrapper = cl.wrap(host);
  const up = bestTime(cl, () => wrapper.copyToDevice());
  host.fill(-1);
  const down = bestTime(cl, () => wrapper.copyToHost());
  compare(
    'The round trip',
    host,
    host.map((_, i) => i),
  );
  return `${formatBytes(host.byteLength / up)}/s up, ${formatBytes(host.byteLength / down)}/s down`;
}

export function checkLaunchTime(cl: EasyCL): string {
  const count = 100;
  const y = cl.arrayInt(1);
  const step = buildAdvanceKernel(cl).in(1).inout(y).bind();
  let expected = 0;
  const microseconds = (waits: boolean): string => {
    const seconds = bestTime(cl, () => {
      for (let turn = 0; turn < count; turn++) {
        step.run1d(1);
        if (waits) cl.finish();
        expected = (3 * expected + 1) | 0;
      }
    });
    return ((seconds / count) * 1e6).toFixed(1);
  };
  const figures = `${microseconds(false)} us queued, ${microseconds(true)} us with a wait`;
  compare('The launches', y.read(), [expected]);
  return figures;
}
