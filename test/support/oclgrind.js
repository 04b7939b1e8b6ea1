import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { api } from '../../src/opencl/api';
import { scratch } from './helpers.js';

const logs = [];

/** Oclgrind empties its log for each new context, so each context gets a log of its own. */
export function watchOclgrind() {
  const folder = scratch();
  const createContext = api.clCreateContext;
  api.clCreateContext = (...args) => {
    const path = (process.env.OCLGRIND_LOG = join(folder, `${logs.length}.log`));
    const context = createContext(...args);
    delete process.env.OCLGRIND_LOG;
    logs.push({ path, seen: 0 });
    return context;
  };
}

/** What Oclgrind has reported since the last call. */
export function takeOclgrindReports() {
  const unseen = logs.map((log) => {
    const text = readFileSync(log.path, 'utf8').slice(log.seen);
    log.seen += text.length;
    return text;
  });
  return unseen.join('');
}
