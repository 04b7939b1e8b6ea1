import { isUtf8 } from 'node:buffer';

/** Windows-1252's characters for the bytes 0x80 to 0x9f. Some Node versions decode that encoding as Latin-1. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

/**
 * The byte order, if the bytes are UTF-16. Without a byte-order mark, UTF-16 is recognised by its zeros: in ASCII text,
 * every other byte is zero.
 */
function utf16Order(bytes: Buffer): 'little' | 'big' | undefined {
  if (bytes.length % 2 !== 0) return undefined;
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'little';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'big';
  if (!bytes.includes(0)) return undefined;
  // How many more zeros there are at odd positions than at even ones.
  let oddZeroExcess = 0;
  for (let at = 0; at < bytes.length; at += 2) oddZeroExcess += Number(bytes[at + 1] === 0) - Number(bytes[at] === 0);
  if (Math.abs(oddZeroExcess) < bytes.length / 8) return undefined;
  return oddZeroExcess > 0 ? 'little' : 'big';
}

/** Whether the bytes are neither UTF-8 nor UTF-16. Such a file is read as Windows-1252, which is only a guess. */
export function isInCodePage(bytes: Buffer): boolean {
  const hasUtf8Mark = bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf;
  return !hasUtf8Mark && !isUtf8(bytes) && !utf16Order(bytes);
}

function decode(bytes: Buffer): string {
  const order = utf16Order(bytes);
  if (order) return (order === 'big' ? Buffer.from(bytes).swap16() : bytes).toString('utf16le');
  if (!isInCodePage(bytes)) return bytes.toString('utf8');
  return bytes.toString('latin1').replace(/[\x80-\x9f]/g, (byte) => WINDOWS_1252[byte.charCodeAt(0) - 0x80]!);
}

/**
 * Turns every line ending into `\n`. Removes byte-order marks at the start of any line, which concatenating files
 * leaves there, and a final DOS end-of-file character.
 */
export function normalizeText(text: string): string {
  if (text.includes('\r')) text = text.replace(/\r\n?/g, '\n');
  if (text.includes('\ufeff')) text = text.replace(/^\ufeff+/gm, '');
  return text.endsWith('\x1a') ? text.slice(0, -1) : text;
}

/** The text of a file in UTF-8, UTF-16 or Windows-1252, or undefined if the file is not text. */
export function decodeText(bytes: Buffer): string | undefined {
  const text = normalizeText(decode(bytes));
  return [...'\0\x01\x02\x03\x04\x05\x06'].some((control) => text.includes(control)) ? undefined : text;
}
