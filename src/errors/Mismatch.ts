import { EasyCLError } from './EasyCLError';

/**
 * An internal error: a value does not fit its OpenCL C type. The conversion that throws it does not know which argument
 * it is converting, so a caller that does know catches it, and makes an `EasyCLError` with `Mismatch.at`.
 */
export class Mismatch extends Error {
  /** The path to the value inside an array or a struct, such as `[3].x`. */
  path = '';

  constructor(
    readonly code: 'ARGUMENT_TYPE' | 'OUT_OF_RANGE',
    got: string,
    advice: string,
  ) {
    super(`got ${got}. ${advice}`);
  }

  /** If `error` is a `Mismatch`, puts `step`, an index or a field, at the front of its path. Returns `error`. */
  static within(step: string, error: unknown): unknown {
    if (error instanceof Mismatch) error.path = step + error.path;
    return error;
  }

  /** Turns a `Mismatch` into an `EasyCLError` whose message opens with `where`. Returns any other error unchanged. */
  static at(where: string, error: unknown): unknown {
    if (!(error instanceof Mismatch)) return error;
    return new EasyCLError(error.code, `${where}${error.path ? `, at ${error.path}` : ''}: ${error.message}`);
  }
}

/** Runs `convert`, and rethrows a `Mismatch` as an `EasyCLError` whose message opens with `where`. */
export function withMismatchLocation<T>(where: string, convert: () => T): T {
  try {
    return convert();
  } catch (error) {
    throw Mismatch.at(where, error);
  }
}
