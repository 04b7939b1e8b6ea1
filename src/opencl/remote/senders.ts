import { openSync, readdirSync, readFileSync, readSync, writeFileSync } from 'node:fs';
import { sleep } from '../sleep';

/**
 * Works around a race in PoCL-Remote. Tested: a request to create or free an object is stored on the caller's stack,
 * and the driver's thread that sends it (the "sender") writes a timestamp into it afterwards. By then the caller may
 * have had its reply and returned, so the write would corrupt the stack of the next driver call.
 *
 * So after each request, we wait until each of the driver's threads is asleep or has had time to run. This reads
 * Linux's /proc, and the driver runs only on Linux.
 */

const THREAD_NAME = 'easycl-driver';
/** A sender that has had this much CPU time is taken to have written its timestamp. */
const ENOUGH_NANOSECONDS = 50_000;
const PAUSE_MS = 0.02;
const LONGEST_WAIT_MS = 200;

/** Each thread's files in /proc, kept open. */
let threads: { readonly stat: number; readonly schedstat: number }[] | undefined;
const text = Buffer.alloc(64);

function read(file: number): string {
  try {
    return text.toString('latin1', 0, readSync(file, text, 0, text.length, 0));
  } catch {
    return ''; // The thread has ended.
  }
}

export function waitForSenders(): void {
  const deadline = performance.now() + LONGEST_WAIT_MS;
  for (const { stat, schedstat } of threads ?? []) {
    let cpuTimeAtStart: number | undefined;
    // In `stat`, the state follows the thread's name in brackets, and R is running or runnable.
    while (read(stat).includes(') R') && performance.now() < deadline) {
      const cpuTime = parseInt(read(schedstat));
      cpuTimeAtStart ??= cpuTime;
      if (cpuTime - cpuTimeAtStart > ENOUGH_NANOSECONDS) break;
      sleep(PAUSE_MS);
    }
  }
}

/**
 * Renames this thread. Threads that it starts inherit the name. Returns the old name, or undefined if renaming failed.
 */
function renameThread(name: string): string | undefined {
  const file = '/proc/thread-self/comm';
  try {
    const old = readFileSync(file, 'utf8').slice(0, -1);
    writeFileSync(file, name);
    return old;
  } catch {
    return undefined;
  }
}

function namedThreads(): NonNullable<typeof threads> {
  return readdirSync('/proc/self/task').flatMap((id) => {
    const file = (name: string): string => `/proc/self/task/${id}/${name}`;
    try {
      if (readFileSync(file('comm'), 'utf8').trim() !== THREAD_NAME) return [];
      return { stat: openSync(file('stat'), 'r'), schedstat: openSync(file('schedstat'), 'r') };
    } catch {
      return [];
    }
  });
}

/**
 * Runs `start`, which initializes the drivers, and finds the threads that they create. This thread takes `THREAD_NAME`
 * meanwhile, so that those threads inherit it. A worker that comes later finds them by the same name.
 */
export function findingSenders<T>(start: () => T): T {
  const ownName = threads ? undefined : renameThread(THREAD_NAME);
  if (ownName === undefined) return start();
  try {
    return start();
  } finally {
    renameThread(ownName);
    threads = namedThreads();
  }
}
