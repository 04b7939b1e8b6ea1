import { addressOf, library } from './library';

const MADV_HUGEPAGE = 14;
const HUGE_PAGE = 2 * 2 ** 20;

type Madvise = (address: number, length: number, advice: number) => number;
let madvise: Madvise | null | undefined;

function findMadvise(): Madvise | null {
  if (process.platform !== 'linux') return null;
  try {
    return library().koffi.load(null).func('madvise', 'int', ['uintptr_t', 'size_t', 'int']) as Madvise;
  } catch {
    return null; // A runtime that is linked statically has no such symbol to find.
  }
}

/** Asks Linux to back `bytes` with huge pages, wherever whole ones fit. It is only advice, so a refusal is ignored. */
export function adviseHugePages(bytes: ArrayBufferView): void {
  if (madvise === undefined) madvise = findMadvise();
  const address = addressOf(bytes);
  const start = Math.ceil(address / HUGE_PAGE) * HUGE_PAGE;
  const end = Math.floor((address + bytes.byteLength) / HUGE_PAGE) * HUGE_PAGE;
  if (start < end) madvise?.(start, end - start, MADV_HUGEPAGE);
}
