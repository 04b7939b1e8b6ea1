import { expect, test } from 'vitest';
import { turns } from '../../bench/turns';

test.each([2, 3, 4, 6])('each of %i contenders follows each other one equally often, and never itself', (count) => {
  const order = turns(count, 30);
  const follows = Array.from({ length: count }, () => new Array(count).fill(0));
  order.forEach((contender, at) => follows[contender][order.at(at - 1)]++);
  expect(follows).toEqual(follows.map((row, self) => row.map((_, other) => (other === self ? 0 : 30 / (count - 1)))));
});
