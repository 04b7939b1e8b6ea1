import { expect, test } from 'vitest';
import { programKey } from '../../src/cache/keys';

test('inputs that would have the same bytes if joined as UTF-8 have different keys', () => {
  const inputs = [
    ['ab', ''],
    ['a', 'b'],
    ['ab'],
    ['\ud800'],
    ['\ud801'],
    ['\ufffd'],
    ['\ud800', '\udc00'],
    ['\u{10000}', ''],
  ];
  expect(new Set(inputs.map((each) => programKey('device', each))).size).toBe(inputs.length);
});
