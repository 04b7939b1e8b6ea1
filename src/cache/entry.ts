import { createHash } from 'node:crypto';
import type { DeviceIdentity } from './keys';

/**
 * An entry is a header, JSON metadata, the driver's binary and a checksum. docs/architecture.md has the entry format.
 */

const MAGIC = 'EASYCL\r\n';
const HEADER_BYTES = 20;
const CHECKSUM_BYTES = 32;
/** Format numbers. Raise one when an earlier release would misread that kind of entry. Older formats are still read. */
const PROGRAM_FORMAT = 2;
const TUNING_FORMAT = 1;

export interface EntryMetadata {
  /** The key that the entry was stored under. An entry found under any other key is rejected, even if it is intact. */
  readonly key: string;
  readonly device: DeviceIdentity;
  /** The name of what was built or tuned, for listings and messages. */
  readonly name: string;
  readonly tag?: string;
}

export interface Entry<Metadata extends EntryMetadata = EntryMetadata> {
  readonly metadata: Metadata;
  readonly binary: Uint8Array;
}

const checksum = (bytes: Uint8Array): Buffer => createHash('sha256').update(bytes).digest();

export function encodeEntry({ metadata, binary }: Entry): Uint8Array {
  const json = Buffer.from(JSON.stringify(metadata));
  const header = Buffer.alloc(HEADER_BYTES, MAGIC);
  header.writeUInt32LE(metadata.key.startsWith('tune-') ? TUNING_FORMAT : PROGRAM_FORMAT, 8);
  header.writeUInt32LE(json.length, 12);
  header.writeUInt32LE(binary.length, 16);
  const body = Buffer.concat([header, json, binary]);
  return Buffer.concat([body, checksum(body)]);
}

/** Returns the entry, or a string that says why it is unusable. If `key` is given, the entry's own key must match. */
export function decodeEntry<Metadata extends EntryMetadata>(
  data: ArrayBufferView,
  key?: string,
): Entry<Metadata> | string {
  const bytes = Buffer.from(data.buffer, data.byteOffset, data.byteLength);
  const bodyEnd = bytes.length - CHECKSUM_BYTES;
  if (bodyEnd < HEADER_BYTES || bytes.toString('latin1', 0, 8) !== MAGIC) return 'it is not an easycl entry';
  if (!checksum(bytes.subarray(0, bodyEnd)).equals(bytes.subarray(bodyEnd))) return 'its checksum is wrong';
  const version = bytes.readUInt32LE(8);
  if (version < 1 || version > PROGRAM_FORMAT) return `it has format ${version}, which needs a newer easycl`;
  const jsonEnd = HEADER_BYTES + bytes.readUInt32LE(12);
  if (jsonEnd + bytes.readUInt32LE(16) !== bodyEnd) return 'its lengths are wrong';
  try {
    const metadata = JSON.parse(bytes.toString('utf8', HEADER_BYTES, jsonEnd)) as Metadata;
    if (metadata.key !== (key ?? metadata.key)) return 'it belongs to another key';
    return { metadata, binary: bytes.subarray(jsonEnd, bodyEnd) };
  } catch {
    return 'its metadata is unreadable';
  }
}
