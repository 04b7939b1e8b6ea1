// Devices of one name are told apart by their servers, and an absent server is named.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { EasyCL } from 'easycl';
import { done, same } from '../scenarios/support/common.js';

const cli = fileURLToPath(new URL('cli.cjs', import.meta.resolve('easycl')));
const devices = (env) =>
  spawnSync(process.execPath, [cli, 'devices'], { env: { ...process.env, ...env }, encoding: 'utf8' });
const servers = [process.env.POCL_REMOTE0_PARAMETERS, process.env.POCL_REMOTE1_PARAMETERS];
same(devices().stdout.match(/(?<=Server:? +)\S+/g), servers);

const absent = devices({ POCL_REMOTE1_PARAMETERS: '127.0.0.1:10000/0' });
assert.notEqual(absent.status, 0);
assert.match(absent.stderr, /could not reach a server.*127\.0\.0\.1:10000\/0.*Start pocld/);

assert.equal(EasyCL.create({ device: servers[1] }).device.index, 1);
done();
