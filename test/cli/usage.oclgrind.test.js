import { expect, test } from 'vitest';
import { easycl, SAXPY } from '../support/helpers.js';

test.each(['', 'devices', 'info', 'warmup', 'cache', 'cache prune', 'types', 'check'])(
  '"easycl %s --help" explains itself',
  async (command) => {
    const { status, stdout } = await easycl([...command.split(' ').filter(Boolean), '--help']);
    expect([status, stdout]).toEqual([0, expect.stringContaining(`Usage: easycl ${command}`)]);
  },
);

test.each([
  [['devicez'], 'unknown command'],
  [['info'], 'missing required argument'],
  [['info', 'none.cl'], 'There is no file'],
  [['info', SAXPY, '--device', '9'], 'No device matches'],
  [['check', 'none.js'], 'There is no script'],
  [['types', SAXPY, '--check'], '--check needs --out'],
  [['warmup'], 'Give either files'],
  [['warmup', '--yaml', 'none.yml'], 'There is no file'],
  [['warmup', 'kernels', '--tag', 't'], 'A tag names one program'],
  [['warmup', 'docs'], 'no .cl files'],
  [['warmup', SAXPY, '--device-type', 'tpu'], 'cpu, gpu or all'],
  [['warmup', SAXPY, '--device-regex', 'zzz'], 'No device matches'],
  [['warmup', SAXPY, '--output', SAXPY], 'Cannot write to'],
  [['cache', 'list', '--dir', SAXPY], 'is not a folder'],
  [['cache', 'prune', '--max-size', 'lots'], 'such as 500K'],
])('%j gets one message and no stack', async (args, message) => {
  const { status, stderr } = await easycl(args);
  expect(stderr).toContain(message);
  expect([status, stderr.match(/^(easycl|error):/gm).length, /^\s+at /m.test(stderr)]).toEqual([1, 1, false]);
});
