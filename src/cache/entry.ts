import { createHash } from 'node:crypto';
import type { DeviceIdentity } from './keys';

/** The layout is documented in docs/cache.md. */
const MAGIC = 'EASYCL\r\n';
const HEADER_BYTES = 20;
const CHECKSUM_BYTES = 32;
/** Raise one of these when an earlier release would misread that kind of entry. Every earlier format is still read. */
const [PROGRAM_FORMAT, TUNING_FORMAT] = [2, 1];

export interface EntryMetadata {
  /** The key that it was stored under. A sound entry under another key is a foreign one. */
  readonly key: string;
  readonly device: DeviceIdentity;
  /** What it was built from, for people to read. */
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

/** The entry, or what is wrong with it. With `key`, it must have been stored under that key. */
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
