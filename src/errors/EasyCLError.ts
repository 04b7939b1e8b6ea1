/** What went wrong, as a name that stays the same between releases. `docs/errors.md` gives each one's cause and fix. */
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

/** The base of every error that easycl throws. */
export class EasyCLError extends Error {
  override name = 'EasyCLError';

  constructor(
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
