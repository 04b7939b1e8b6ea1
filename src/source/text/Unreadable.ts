/** The front end cannot follow the source here. It never reaches users: the compiler is the judge of what is valid. */
export class Unreadable extends Error {}

/** The result of `read`, or why there is none. A stack that overflows on deep nesting counts as unreadable too. */
export function attempt<T>(read: () => T): T | Unreadable {
  try {
    return read();
  } catch (error) {
    if (error instanceof Unreadable) return error;
    if (error instanceof RangeError) return new Unreadable('nests too deeply');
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
