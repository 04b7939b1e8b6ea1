import { inspect } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { collectNow, releaseWith, stopWatching } from '../../src/opencl/collector';

/** Watches `count` objects, and keeps the owners of the even ones. */
function watch(count) {
  const [kept, released] = [[], []];
  for (let index = 0; index < count; index++) {
    const owned = { estimatedBytes: 1, release: () => (released.push(index), stopWatching(owned)) };
    const owner = {};
    releaseWith(owner, owned);
    if (index % 2 === 0) kept.push(owner);
  }
  onTestFinished(() => void kept.splice(0));
  return released;
}

test("a collection leaves the application's weak references of the same turn alone", () => {
  const reference = (() => new WeakRef({ mine: true }))();
  const released = watch(2);
  expect(collectNow()).toBe(true);
  expect(released).toEqual([1]);
  expect(reference.deref()).toEqual({ mine: true });
});

test("a collection releases exactly the dropped objects, whatever util.inspect's defaults are", () => {
  const defaults = { ...inspect.defaultOptions };
  onTestFinished(() => void (inspect.defaultOptions = defaults));
  inspect.defaultOptions = { customInspect: false, depth: -1, maxArrayLength: 1, colors: true, breakLength: 1 };
  const released = watch(1000);
  collectNow();
  expect(released).toEqual(Array.from({ length: 500 }, (_, index) => 2 * index + 1));
});
