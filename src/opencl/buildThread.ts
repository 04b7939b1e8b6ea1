import { Worker } from 'node:worker_threads';
import { onAbort } from '../errors/abort';
import { EasyCLError, messageOf } from '../errors/EasyCLError';
import { api } from './api';
import type { DriverContext } from './DriverContext';
import { library } from './library';
import { KOFFI_SETTINGS } from './ownKoffi';
import { quirksOf } from './quirks';
import { keepingSignalHandlers, saveSignalHandlers } from './signals';
import { type CallName, declarationOf, type FunctionTable } from './signatures';
import { awaitSteps, nextTimerTurn, runSteps, type Steps, waitFor } from './slowCalls';

/**
 * The states of the gate, a lock in shared memory. Node terminates the build thread at exit, and koffi aborts the
 * process if the thread is inside a call then. So the thread holds the gate during each use of koffi, and at exit the
 * main thread waits for the gate and shuts it.
 */
const FREE = 0;
const IN_USE = 1;
const SHUT = 2;

/**
 * The source of the build thread, a worker that makes slow driver calls. koffi's own asynchronous calls would each need
 * a stack large enough for a compiler, and would hold up Node's file operations in the thread pool. The worker clears
 * its module cache first, because a script preloaded by NODE_OPTIONS may have fixed koffi's settings already.
 */
const WORKER_SOURCE = `
  const { parentPort, workerData } = require('node:worker_threads');
  for (const path of Object.keys(require.cache)) delete require.cache[path];
  const { gate } = workerData;
  function withKoffi(use) {
    if (Atomics.compareExchange(gate, 0, ${FREE}, ${IN_USE}) === ${SHUT}) return;
    try { return use(); } finally { Atomics.store(gate, 0, ${FREE}); Atomics.notify(gate, 0); }
  }
  const library = withKoffi(() => {
    const koffi = require(workerData.koffi);
    try { koffi.config(workerData.settings); } catch {}
    return koffi.load(workerData.path);
  });
  const bound = {};
  parentPort.on('message', ({ name, declaration, values }) => {
    parentPort.postMessage(withKoffi(() => (bound[name] ??= library.func(...declaration))(...values)));
  });`;

let worker: Worker | undefined;
let sharedGate: Int32Array | undefined;
let lastBuild: Promise<unknown> = Promise.resolve();

function createGate(): Int32Array {
  const gate = new Int32Array(new SharedArrayBuffer(4));
  process.on('exit', () => {
    while (Atomics.compareExchange(gate, 0, FREE, SHUT) === IN_USE) Atomics.wait(gate, 0, IN_USE);
  });
  return gate;
}

/** Starting a thread takes milliseconds, so it gets a turn of the event loop to itself. */
async function startWorker(): Promise<Worker> {
  await nextTimerTurn();
  const { koffiPath, path } = library();
  // `stdout` and `stderr` are true so that they are not piped to the process's streams, which Node would then have to
  // set up. The worker prints nothing.
  const started = new Worker(WORKER_SOURCE, {
    eval: true,
    execArgv: [],
    stdout: true,
    stderr: true,
    workerData: { koffi: koffiPath, settings: KOFFI_SETTINGS, path, gate: (sharedGate ??= createGate()) },
  });
  await nextTimerTurn();
  return started;
}

async function callOnThread(name: CallName, values: readonly unknown[]): Promise<number> {
  let restoreHandlers: (() => void) | undefined;
  try {
    const thread = (worker ??= await startWorker());
    restoreHandlers = saveSignalHandlers();
    thread.ref();
    thread.postMessage({ name, declaration: declarationOf(name), values });
    return await new Promise<number>((resolve, reject) => {
      thread.once('error', reject).once('message', (result: number) => {
        thread.off('error', reject).unref();
        resolve(result);
      });
    });
  } catch (cause) {
    worker = undefined;
    throw new EasyCLError(
      'UNSUPPORTED',
      `Cannot run ${name} on a worker thread (${messageOf(cause)}). Use buildProgram().`,
      { cause },
    );
  } finally {
    restoreHandlers?.();
  }
}

/**
 * A driver call that may take seconds. Its pointers must be views of shared memory, since an asynchronous build makes the
 * call on the worker thread.
 */
export function slowDriverCall<Name extends CallName>(
  name: Name,
  ...values: Parameters<FunctionTable[Name]>
): Steps<number> {
  return waitFor({
    blocking: () => keepingSignalHandlers(() => (api[name] as (...values: unknown[]) => number)(...values)),
    async: () => callOnThread(name, values),
  });
}

/**
 * Runs a build's `steps` asynchronously. Builds run one at a time, so that a second build of the same source finds the
 * first one's result in the cache. A compiler cannot be interrupted, so a cancelled build rejects at once but stops
 * only after its current driver call.
 */
export function runStepsAsync<T>(context: DriverContext, steps: Steps<T>, signal?: AbortSignal): Promise<T> {
  const result = lastBuild.then(() => {
    signal?.throwIfAborted();
    if (quirksOf(context.device).buildsOnCallingThreadOnly) return runSteps(steps);
    return awaitSteps(steps, () => {
      context.assertOpen();
      signal?.throwIfAborted();
    });
  });
  lastBuild = result.then(
    () => undefined,
    () => undefined,
  );
  if (!signal) return result;
  return new Promise((resolve, reject) => {
    // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- the reason is the caller's own
    const stopListening = onAbort(signal, () => reject(signal.reason));
    void result.then(resolve, reject).finally(stopListening);
  });
}
