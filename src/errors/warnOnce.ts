const warnedOf = new Set<string>();

/** Warns once in this process for each `subject`. */
export function warnOnce(subject: string, message: string, code = 'EASYCL_CACHE'): void {
  if (warnedOf.has(subject)) return;
  warnedOf.add(subject);
  process.emitWarning(message, { type: 'EasyCLWarning', code });
}
