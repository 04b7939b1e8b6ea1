// Each test file gets two servers of its own.
import { afterAll } from 'vitest';
import { startServers } from '../../../scripts/remote/servers.js';

const { env, stop } = await startServers();
Object.assign(process.env, env);
afterAll(stop);
