/**
 * Thrown when easycl's front end (its own preprocessor, parser and analyses) cannot handle some source. It is never
 * thrown to users, because only the compiler decides what is valid: the caller assumes the worst about the kernel
 * instead. The message completes the sentence "It ...".
 */
export class Unreadable extends Error {}

/** How deep the front end follows anything that nests: expressions, statements, types, macros and calls. */
const MAX_DEPTH = 500;
let depth = 0;

/** Returns `levels`, or throws `Unreadable` if it is over the limit. */
export function checkDepth(levels: number): number {
  if (levels > MAX_DEPTH) throw new Unreadable('nests too deeply');
  return levels;
}

/**
 * Runs `read` with the nesting depth raised by `levels`. All recursive code shares one counter, because it shares one
 * call stack.
 */
export function nested<T>(read: () => T, levels = 1): T {
  depth = checkDepth(depth + levels);
  try {
    return read();
  } finally {
    depth -= levels;
  }
}

/** The result of `read`, or the `Unreadable` that it threw. */
export function attempt<T>(read: () => T): T | Unreadable {
  try {
    return read();
  } catch (error) {
    if (error instanceof Unreadable) return error;
    throw error;
  }
}

/**
 * A limit on the steps spent on one input, so that no source can make the front end slow. Going over the limit throws
 * `Unreadable` with `message`. Steps also count against the `parent` budget.
 */
export class Budget {
  constructor(
    private stepsLeft: number,
    private readonly message: string,
    private readonly parent?: Budget,
  ) {}

  spend(steps = 1): void {
    this.stepsLeft -= steps;
    if (this.stepsLeft < 0) throw new Unreadable(this.message);
    this.parent?.spend(steps);
  }
}
