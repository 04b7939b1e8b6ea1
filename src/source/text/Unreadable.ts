/** The front end cannot follow the source here. It never reaches users: the compiler is the judge of what is valid. */
export class Unreadable extends Error {}

/** How deep the front end follows anything that nests: expressions, statements, types, macros and calls. */
const MAX_DEPTH = 500;
let depth = 0;

export function checkDepth(levels: number): number {
  if (levels > MAX_DEPTH) throw new Unreadable('nests too deeply');
  return levels;
}

/** Runs `read` `levels` deeper. All recursion shares one count, as it shares one stack. */
export function nested<T>(read: () => T, levels = 1): T {
  depth = checkDepth(depth + levels);
  try {
    return read();
  } finally {
    depth -= levels;
  }
}

/** The result of `read`, or why there is none. */
export function attempt<T>(read: () => T): T | Unreadable {
  try {
    return read();
  } catch (error) {
    if (error instanceof Unreadable) return error;
    throw error;
  }
}

/** Bounds the work on one input, so that no source can make the front end slow. */
export class Budget {
  constructor(
    private left: number,
    private readonly excess: string,
    private readonly parent?: Budget,
  ) {}

  spend(steps = 1): void {
    if ((this.left -= steps) < 0) throw new Unreadable(this.excess);
    this.parent?.spend(steps);
  }
}
