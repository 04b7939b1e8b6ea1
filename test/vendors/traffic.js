const empty = () => ({ up: [], down: [], fills: [], allocations: [], waits: 0, stalls: 0 });

let counts = empty();

/** Notes the bytes of a transfer, a fill or an allocation. */
export const noteBytes = (kind, bytes) => counts[kind].push(bytes);

/** Notes a wait that was asked for, or a stall: a transfer that blocked though it was asked not to. */
export const noteBlock = (kind) => counts[kind]++;

/** What the simulated device sees until `action` has returned, or has settled. */
export async function trafficOf(action) {
  const seen = (counts = empty());
  await action();
  counts = empty();
  return seen;
}

/** What `trafficOf` gives when nothing happens but `differences`. */
export const only = (differences) => ({ ...empty(), ...differences });
