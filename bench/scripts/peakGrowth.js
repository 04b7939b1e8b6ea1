import { readFileSync } from 'node:fs';

/** By how many bytes the process's peak memory exceeds what it held before `action`. */
export function peakGrowth(action) {
  const before = process.memoryUsage.rss();
  action();
  // resourceUsage() would count the parent's peak too.
  const peak = /VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1] * 1024;
  return peak - before;
}
