// Workers and the main thread start the driver at once, each under the start lock, and launch.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { isMainThread, parentPort, Worker } from 'node:worker_threads';
import { done, range, squareOn } from './support/common.js';

const require = createRequire(import.meta.url);
const fs = require('node:fs');
const { mkdirSync } = fs;
let tookLock = false;
fs.mkdirSync = (path, ...rest) => ((tookLock ||= String(path).includes('easycl-start')), mkdirSync(path, ...rest));

const replies = range(isMainThread ? 2 : 0, () => once(new Worker(new URL(import.meta.url)), 'message'));
const cl = require('easycl').EasyCL.create();
const y = [0, 0, 0];
squareOn(cl).in([1, 2, 3]).out(y).run1d(3);
cl.dispose();
if (isMainThread) {
  for (const result of [{ y, tookLock }, ...(await Promise.all(replies)).flat()])
    assert.deepEqual(result, { y: [1, 4, 9], tookLock: true });
} else parentPort.postMessage({ y, tookLock });
if (isMainThread) done();
