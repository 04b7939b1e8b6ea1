// This folder has the library's error class and codes (this file), the checks of users' plain values (`checks.ts`), and
// helpers for warnings, abort signals and `console.log`. It imports nothing from other folders.

/**
 * What went wrong, as a name that stays the same between releases. `docs/troubleshooting.md` gives the cause and the
 * fix for each code.
 */
export type ErrorCode =
  | 'NO_LOADER'
  | 'NO_DRIVER'
  | 'NO_GPU'
  | 'NO_DEVICE'
  | 'DRIVER_ERROR'
  | 'DEVICE_LOST'
  | 'UNSUPPORTED'
  | 'DISPOSED'
  | 'INVALID_VALUE'
  | 'OUT_OF_RANGE'
  | 'LIMIT_EXCEEDED'
  | 'FILE_NOT_FOUND'
  | 'FILE_UNREADABLE'
  | 'FILE_IS_FOLDER'
  | 'FILE_NOT_TEXT'
  | 'SOURCE_AS_PATH'
  | 'EMPTY_SOURCE'
  | 'BUILD_FAILED'
  | 'TEMPLATE_ERROR'
  | 'UNKNOWN_KERNEL'
  | 'NAME_TAKEN'
  | 'ARGUMENT_COUNT'
  | 'ARGUMENT_TYPE'
  | 'INVALID_SIZE'
  | 'UNEVEN_LAUNCH'
  | 'NOT_ON_DEVICE'
  | 'WRONG_CONTEXT'
  | 'ACCESS_DENIED'
  | 'DETACHED'
  | 'CACHE_UNUSABLE'
  | 'TAG_UNAVAILABLE'
  | 'INVALID_BINARY'
  | 'TUNING_FAILED';

/**
 * The base class of easycl's errors. The message says what was wrong and how to fix it. Messages may change between
 * releases, so test `code` instead.
 *
 * @example
 * ```ts
 * try {
 *   cl = EasyCL.createForFirstGpu();
 * } catch (error) {
 *   if (!(error instanceof EasyCLError) || error.code !== 'NO_GPU') throw error;
 *   cl = EasyCL.create();
 * }
 * ```
 */
export class EasyCLError extends Error {
  /** The name of the error's class. */
  override name = 'EasyCLError';

  /** Makes an error with this code and message. `options.cause` is the error that led to it, as for `Error`. */
  constructor(
    /** What went wrong, such as `'ARGUMENT_TYPE'`. It stays the same between releases. */
    readonly code: ErrorCode,
    message: string,
    options?: { cause?: unknown },
  ) {
    super(message, options);
  }
}

export function disposedError(what: string): EasyCLError {
  return new EasyCLError('DISPOSED', `${what} was disposed. Make a new one, or dispose it later.`);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function wrongContextError(what: string): EasyCLError {
  return new EasyCLError(
    'WRONG_CONTEXT',
    `${what} belongs to another EasyCL. Make one with this EasyCL, and copy any data through the host.`,
  );
}
