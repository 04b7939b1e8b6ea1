import { mkdirSync, rmdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { sleep } from './sleep';

/** A lock held this long belongs to a thread that was terminated, or to a dead process with the same id. */
const ABANDONED_MS = 5000;

function acquire(path: string): void {
  const deadline = Date.now() + ABANDONED_MS;
  for (;;) {
    try {
      return mkdirSync(path);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EEXIST' || Date.now() > deadline) return;
      sleep(2);
    }
  }
}

let hasStarted = false;

/**
 * Runs `start` under a process-wide lock if it is this thread's first use of the drivers: PoCL crashes when two threads
 * initialize it at once. Threads that each imported easycl share no JavaScript memory, so the lock is a folder.
 */
export function withStartLock<T>(start: () => T): T {
  if (hasStarted) return start();
  const path = join(tmpdir(), `easycl-start-${process.pid}`);
  acquire(path);
  try {
    const result = start();
    hasStarted = true;
    return result;
  } finally {
    try {
      rmdirSync(path);
    } catch {
      // There is no temporary folder to write to, and so there was no lock.
    }
  }
}
