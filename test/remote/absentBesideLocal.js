// A script that is left with a local device is told that a server is absent.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { EasyCL } from 'easycl';
import { done } from '../scenarios/support/common.js';
import { addLocalDevice } from './support/localDevice.js';

addLocalDevice();
process.env.POCL_REMOTE1_PARAMETERS = '127.0.0.1:10000/0';
const warned = once(process.removeAllListeners('warning'), 'warning');
assert.equal(EasyCL.create().device.server, undefined);
const [{ code, message }] = await warned;
assert.equal(code, 'EASYCL_SERVER');
assert.match(message, /127\.0\.0\.1:10000\/0/);
done();
