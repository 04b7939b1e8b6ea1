/**
 * The order in which `count` contenders take at least `rounds` samples each. A sample's time depends on what ran just
 * before it, by as much as twofold for a queued launch, so each contender follows each of the others equally often, and
 * never itself. The order is a cycle: the last one should also run before the first.
 */
export function turns(count, rounds) {
  const cycle = [];
  for (let first = 0; first < count; first++) {
    for (let second = first + 1; second < count; second++) cycle.push(first, second);
  }
  return Array.from({ length: Math.ceil(rounds / (count - 1)) }, () => cycle).flat();
}
