/** The report that a checked kernel writes after a bad access, as `runtime.cl` lays it out. */

export const MAX_RECORDS = 32;
const RECORD_WORDS = 6;
export const REPORT_BYTES = 8 * (1 + RECORD_WORDS * MAX_RECORDS);

/** Array numbers that stand for no one array: a null or unset pointer's, that of one whose origin is lost, and an image's. */
export const [NO_ARRAY, ANY_ARRAY, IMAGE] = [0x3fff, 0x3ffe, 0x3ffd];

/** An access in the source. */
export interface Site {
  /** Such as `gather.cl:3`. */
  readonly place: string;
  readonly verb: 'read' | 'wrote' | 'updated';
  /** Such as `x[index[i]]`. */
  readonly text: string;
  /** For a pixel, how many coordinates it has. */
  readonly rank?: number;
}

/** A variable that pointers are taken from. */
export interface NamedArray {
  readonly name: string;
  readonly space: string;
  /** Undefined if it is not made of elements, or only the compiler knows their size. */
  readonly elementBytes: number | undefined;
}

/** What the numbers in a report mean. Array numbers below `firstVariable` are the indexes of the kernel's parameters. */
export interface Legend {
  readonly sites: readonly Site[];
  readonly firstVariable: number;
  readonly variables: readonly NamedArray[];
}

export interface BadAccess {
  readonly site: Site;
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

/** The first bad access of the lowest work-item that is on record, if there is any. */
export function readReport(report: DataView, { sites }: Legend): BadAccess | undefined {
  const count = Math.min(report.getUint32(4, true), MAX_RECORDS);
  const records = Array.from({ length: count }, (_, at): BadAccess => {
    const byteOf = (word: number): number => 8 * (1 + RECORD_WORDS * at + word);
    const wordAt = (word: number): bigint => report.getBigUint64(byteOf(word), true);
    const high = Number(wordAt(1) >> 16n);
    return {
      site: sites[report.getUint32(byteOf(0), true) - 1]!,
      alignment: report.getUint32(byteOf(0) + 4, true),
      array: Number(wordAt(1) & BigInt(NO_ARRAY)),
      arrayBytes: high,
      offset: BigInt.asIntN(64, wordAt(2)),
      pixel: [report.getInt32(byteOf(2), true), report.getInt32(byteOf(2) + 4, true), high | 0],
      workItem: [3, 4, 5].map((word) => Number(wordAt(word))),
    };
  });
  const order = ({ workItem: a }: BadAccess, { workItem: b }: BadAccess): number =>
    a[2]! - b[2]! || a[1]! - b[1]! || a[0]! - b[0]!;
  return records.sort(order)[0];
}
