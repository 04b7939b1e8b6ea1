// Decodes the report that a checked kernel writes after a bad access. `easycl__end` in runtime.cl writes it.
//
// The report is 64-bit words. The high half of the first counts the records that follow. A record has six words:
//
// - Word 0: the access's site number. The high half has the alignment that the access lacks, if any.
// - Word 1: the array's number, in the low 14 bits. From bit 16 on, its size in bytes, or a pixel's z.
// - Word 2: the offset in bytes, or a pixel's x and y.
// - Words 3 to 5: the work-item's global id.

export const MAX_RECORDS = 32;
const RECORD_WORDS = 6;
export const REPORT_BYTES = 8 * (1 + RECORD_WORDS * MAX_RECORDS);

/** The array number of a null or uninitialised pointer. It has all 14 bits set. */
export const NO_ARRAY = 0x3fff;
/** The array number of a pointer that could not be traced back to one array. */
export const ANY_ARRAY = 0x3ffe;
/** The array number of every image. */
export const IMAGE = 0x3ffd;

/** An access in the source. */
export interface AccessSite {
  /** Such as `gather.cl:3`. */
  readonly place: string;
  readonly verb: 'read' | 'wrote' | 'updated';
  /** Such as `x[index[i]]`. */
  readonly text: string;
  /** For a pixel, how many coordinates it has. */
  readonly rank?: number;
}

/** An array or another variable that the kernel declares and takes a pointer to. */
export interface NamedArray {
  readonly name: string;
  readonly space: string;
  /** Undefined if it is not made of elements, or only the compiler knows their size. */
  readonly elementBytes: number | undefined;
}

/**
 * What the numbers in a report mean. Array numbers below `firstVariable` are indexes of the kernel's parameters, and
 * the rest refer to `variables`.
 */
export interface Legend {
  readonly sites: readonly AccessSite[];
  readonly firstVariable: number;
  readonly variables: readonly NamedArray[];
}

export interface BadAccess {
  readonly site: AccessSite;
  readonly array: number;
  readonly arrayBytes: number;
  /** In bytes from the array's start. */
  readonly offset: bigint;
  /** The alignment that the access lacks, or 0 if it is outside its array. */
  readonly alignment: number;
  /** Only meaningful for an image. */
  readonly pixel: readonly number[];
  readonly workItem: readonly number[];
}

/** The first bad access of the recorded work-item with the lowest id. Undefined if there was no bad access. */
export function readReport(report: DataView, { sites }: Legend): BadAccess | undefined {
  const count = Math.min(report.getUint32(4, true), MAX_RECORDS);
  const records = Array.from({ length: count }, (_, at): BadAccess => {
    const byteOf = (word: number): number => 8 * (1 + RECORD_WORDS * at + word);
    const wordAt = (word: number): bigint => report.getBigUint64(byteOf(word), true);
    const sizeOrZ = Number(wordAt(1) >> 16n);
    return {
      site: sites[report.getUint32(byteOf(0), true) - 1]!,
      alignment: report.getUint32(byteOf(0) + 4, true),
      array: Number(wordAt(1) & BigInt(NO_ARRAY)),
      arrayBytes: sizeOrZ,
      offset: BigInt.asIntN(64, wordAt(2)),
      pixel: [report.getInt32(byteOf(2), true), report.getInt32(byteOf(2) + 4, true), sizeOrZ | 0],
      workItem: [3, 4, 5].map((word) => Number(wordAt(word))),
    };
  });
  const order = ({ workItem: a }: BadAccess, { workItem: b }: BadAccess): number =>
    a[2]! - b[2]! || a[1]! - b[1]! || a[0]! - b[0]!;
  return records.sort(order)[0];
}
