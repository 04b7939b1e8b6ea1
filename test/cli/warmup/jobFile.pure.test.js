import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readJobFile } from '../../../src/cli/warmup/jobFile';
import { scratch } from '../../support/helpers.js';

const read = (content) => readJobFile(join(scratch({ 'jobs.yml': content }), 'jobs.yml'));
const NESTED = 'jobs:\n  - fast:\n      source: é.cl\n      recursive: yes\n      verbose: 2\n';

test.each([
  ['keys under the name', NESTED],
  ['keys level with the name', 'jobs:\n- fast:\n  source: é.cl\n  recursive: true\n  verbose: 2'],
  ['a name key', 'jobs:\n- name: fast\n  source: é.cl\n  recursive: True\n  verbose: "2"\n  options:'],
  ['a BOM', `\ufeff${NESTED}`],
  ['Windows-1252, and a comment in cp1251', Buffer.from(`# \xff\xe4\xf0\xee\n${NESTED}`, 'latin1')],
  ['CRLF', NESTED.replaceAll('\n', '\r\n')],
  ['UTF-16', Buffer.from(`\ufeff${NESTED}`, 'utf16le')],
])('a job file with %s is read', (_, content) => {
  expect(read(content)).toEqual([{ name: 'fast', job: { source: 'é.cl', recursive: true, verbose: 2 } }]);
});

test.each([
  [`${NESTED}      recursiv: true`, ':6: unknown key "recursiv"'],
  ['jobs:\n- a:\n  source: x\n  sorce:', ':4: unknown key "sorce"'],
  [`${NESTED}    tag: t`, ':6: "tag" is outside the job "fast"'],
  [`${NESTED}      device_index: first`, ':6: the value of "device_index" is wrong. It must be a whole number'],
  [`${NESTED}      values: 3`, ':6: the value of "values" is wrong'],
  [`${NESTED}      source: twice`, ':6: this is not YAML'],
  ['jobs:\n- a:\n    tag: t', ':2: the job "a" has no "source"'],
  [NESTED.replace('source: ', 'source:\u00a0'), 'no-break spaces'],
  [Buffer.from('jobs:\n- source: x\n  tag: \xff\xe4\xf0\xee', 'latin1'), ':3: the file is not UTF-8'], // cp1251
  [Buffer.from('jobs:\n- source: x\n  tag: v\xba\xcb', 'latin1'), ':3: the file is not UTF-8'], // GBK
  ['{\n// all\n"jobs": [{ "source": "x" }] }', ':2: a job file cannot have // comments'],
  ['{ "jobs": [{ "source": "//a", "values": {\n/* size */ "N": 4 } }] }', ':2: a job file cannot have /* comments'],
  ['job: []', ':1: unknown key "job"'],
  ['', ':1: expected "jobs:"'],
])('%j is refused with its line', (content, message) => expect(() => read(content)).toThrow(message));
