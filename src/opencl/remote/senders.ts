import { openSync, readdirSync, readFileSync, readSync, writeFileSync } from 'node:fs';
import { sleep } from '../sleep';

/**
 * Tested: a request to create or free an object lies on the caller's stack, and the driver's thread that sent it writes the time
 * into it, perhaps after the caller has had the reply and gone on. The next call would use the same stack, so after a request we
 * wait until each of the driver's threads has gone to sleep or has had time to run. Only Linux tells, and only there does the
 * driver run.
 */

const THREAD_NAME = 'easycl-driver';
const ENOUGH_NANOSECONDS = 50_000;
const [PAUSE_MS, LONGEST_WAIT_MS] = [0.02, 200];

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
    let first: number | undefined;
    while (read(stat).includes(') R') && performance.now() < deadline) {
      const ran = parseInt(read(schedstat));
      if (ran - (first ??= ran) > ENOUGH_NANOSECONDS) break;
      sleep(PAUSE_MS);
    }
  }
}

/** Gives this thread a name, which the threads that it starts inherit. Returns the one that it had, if the system has names. */
function rename(name: string): string | undefined {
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

/** Runs what starts the drivers, and finds the threads that they start. A worker finds them later, by their name. */
export function findingSenders<T>(start: () => T): T {
  const ownName = threads ? undefined : rename(THREAD_NAME);
  if (ownName === undefined) return start();
  try {
    return start();
  } finally {
    rename(ownName);
    threads = namedThreads();
  }
}
