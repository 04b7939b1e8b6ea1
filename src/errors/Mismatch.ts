import { EasyCLError } from './EasyCLError';

/** A value does not fit its type. Whoever catches this knows where the value was going, and says so with `at`. */
export class Mismatch extends Error {
  /** The way to the value inside an array or a struct. */
  path = '';

  constructor(
    readonly code: 'ARGUMENT_TYPE' | 'OUT_OF_RANGE',
    got: string,
    advice: string,
  ) {
    super(`got ${got}. ${advice}`);
  }

  static within(step: string, error: unknown): unknown {
    if (error instanceof Mismatch) error.path = step + error.path;
    return error;
  }

  static at(where: string, error: unknown): unknown {
    if (!(error instanceof Mismatch)) return error;
    return new EasyCLError(error.code, `${where}${error.path ? `, at ${error.path}` : ''}: ${error.message}`);
  }
}

export function located<T>(where: string, convert: () => T): T {
  try {
    return convert();
  } catch (error) {
    throw Mismatch.at(where, error);
  }
}
